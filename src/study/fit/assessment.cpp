#include "study/fit/assessment.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "study/fit/least_squares.hpp"

namespace epifront {
namespace {

constexpr double upper_probability = 0.975;
constexpr double near_twins = 0.99;

class Assessment {
 public:
  Assessment(const FitProblem& problem, const Optimum& optimum)
      : parameters_(problem.parameters),
        optimum_(optimum),
        supervisor_(problem.supervisor),
        residuals_(optimum.scatter.residuals(optimum.means)),
        freedom_(static_cast<double>(residuals_.size() - parameters_.size())) {
    result_.converged = optimum.converged;
    result_.observations = problem.predictor.observations().cells;
  }

  FitResult run() {
    measure_fit();
    estimate();
    if (!optimum_.converged) {
      supervisor_.warn(
          "the fit did not converge: these are only the best values found. Try other starting "
          "values, narrower bounds or more `fit.starts`");
    }
    warn_of_bounds();
    warn_of_undetermined();
    warn_of_twins();
    if (!optimum_.scatter.is_gaussian()) warn_of_impossible_counts();
    if (!optimum_.scatter.is_gaussian() && !result_.dispersion) warn_of_overdispersion();
    warn_of_runs_in_residuals();
    return std::move(result_);
  }

 private:
  void measure_fit() {
    double squares = 0;
    for (std::size_t i = 0; i < residuals_.size(); ++i) {
      Observation& observation = result_.observations[i];
      observation.fitted = optimum_.means[i];
      squares += std::pow(observation.fitted - observation.observed, 2);
    }
    result_.rmse = std::sqrt(squares / static_cast<double>(residuals_.size()));
    result_.dispersion = optimum_.scatter.dispersion();
    result_.log_likelihood = optimum_.log_likelihood();
    const bool estimates_scatter = optimum_.scatter.is_gaussian() || result_.dispersion;
    const std::size_t estimated = parameters_.size() + (estimates_scatter ? 1 : 0);
    result_.aic = 2 * static_cast<double>(estimated) - 2 * result_.log_likelihood;
  }

  /// Wald intervals, from the Fisher information Σ (∂μ/∂p)(∂μ/∂p)ᵀ / variance(μ).
  void estimate() {
    Columns weighted = optimum_.slopes;
    for (std::vector<double>& column : weighted) {
      for (std::size_t i = 0; i < column.size(); ++i) {
        column[i] /= std::sqrt(optimum_.scatter.variance(optimum_.means[i]));
      }
    }
    const auto [covariance, determined] = invert_gram(weighted);
    const double multiple = optimum_.scatter.is_gaussian()
                                ? student_quantile(upper_probability, freedom_) *
                                      std::sqrt(dot(residuals_, residuals_) / freedom_)
                                : normal_quantile(upper_probability);
    for (std::size_t j = 0; j < parameters_.size(); ++j) {
      const FreeParameter& parameter = parameters_[j];
      const double value = optimum_.values[j];
      Estimate estimate{.value = value, .on_bound = parameter.is_bound(value)};
      if (determined[j]) {
        const double margin = multiple * std::sqrt(covariance[j][j]) * parameter.stretch(value);
        estimate.low = std::max(value - margin, parameter.min);
        estimate.high = std::min(value + margin, parameter.max);
        if ((estimate.low == parameter.min && estimate.high == parameter.max) ||
            margin > 10 * std::max(parameter.stretch(value), std::abs(parameter.start))) {
          supervisor_.warn(fmt::format("the data say little about '{}'", parameter.name));
        }
      }
      result_.parameters.emplace_back(parameter.name, estimate);
      std::vector<double>& row = result_.correlation.emplace_back(parameters_.size(), std::nan(""));
      for (std::size_t k = 0; k < parameters_.size(); ++k) {
        if (!determined[j] || !determined[k]) continue;
        row[k] = covariance[std::min(j, k)][std::max(j, k)] /
                 std::sqrt(covariance[j][j] * covariance[k][k]);
      }
    }
  }

  void warn_of_bounds() {
    for (std::size_t j = 0; j < parameters_.size(); ++j) {
      const double value = optimum_.values[j];
      if (!parameters_[j].is_bound(value)) continue;
      supervisor_.warn(fmt::format(
          "'{}' sits on its {} bound, {:.6g}: the best value may lie beyond it, and the intervals "
          "are only a rough guide",
          parameters_[j].name, value == parameters_[j].min ? "lower" : "upper", value));
    }
  }

  void warn_of_undetermined() {
    std::vector<std::string> entangled;
    for (std::size_t j = 0; j < parameters_.size(); ++j) {
      if (result_.parameters[j].second.low) continue;
      if (dot(optimum_.slopes[j], optimum_.slopes[j]) > 0) {
        entangled.push_back("'" + parameters_[j].name + "'");
      } else {
        supervisor_.warn(fmt::format(
            "the data cannot determine '{}': near {:.6g} it has no effect on what is observed",
            parameters_[j].name, optimum_.values[j]));
      }
    }
    if (entangled.empty()) return;
    supervisor_.warn(fmt::format(
        "the data cannot tell {} apart: other combinations of them fit just as well, so they have "
        "no intervals. Fix one, or observe something more",
        fmt::join(entangled, " and ")));
  }

  void warn_of_twins() {
    for (std::size_t j = 0; j < parameters_.size(); ++j) {
      for (std::size_t k = j + 1; k < parameters_.size(); ++k) {
        if (!(std::abs(result_.correlation[j][k]) > near_twins) || is_sharp(j) || is_sharp(k)) {
          continue;
        }
        supervisor_.warn(
            fmt::format("the data can hardly tell '{}' and '{}' apart: their correlation is {:.4f}",
                        parameters_[j].name, parameters_[k].name, result_.correlation[j][k]));
      }
    }
  }

  /// Plenty of data can pin down even parameters that are closely correlated.
  bool is_sharp(std::size_t j) const {
    const Estimate& estimate = result_.parameters[j].second;
    return *estimate.high - *estimate.low < 0.1 * std::abs(estimate.value);
  }

  static bool is_impossible(const Observation& observation) {
    return observation.fitted <= Scatter::least_mean && observation.observed > 0;
  }

  void warn_of_impossible_counts() {
    const auto first = std::ranges::find_if(result_.observations, is_impossible);
    if (first == result_.observations.end()) return;
    supervisor_.warn(fmt::format(
        "the model expects nobody where the data count somebody, {} times, first for '{}' at "
        "t = {:.6g}. These counts do not guide the fit, and they make its AIC meaningless. An "
        "earlier `time.start` may help",
        std::ranges::count_if(result_.observations, is_impossible), first->column, first->time));
  }

  void warn_of_overdispersion() {
    double deviance = 0;
    for (std::size_t i = 0; i < residuals_.size(); ++i) {
      if (!is_impossible(result_.observations[i])) deviance += residuals_[i] * residuals_[i];
    }
    if (deviance < std::max(1.5 * freedom_, freedom_ + 5 * std::sqrt(2 * freedom_))) return;
    supervisor_.warn(fmt::format(
        "the data vary {:.3g} times as much as Poisson counts would, so the intervals are too "
        "narrow; try likelihood = \"negative-binomial\"",
        deviance / freedom_));
  }

  /// The likelihoods take errors to be independent, which those of cumulative counts never are.
  void warn_of_runs_in_residuals() {
    std::map<std::pair<std::string, std::string>, double> latest;
    double products = 0;
    double scale = 0;
    for (std::size_t i = 0; i < residuals_.size(); ++i) {
      const Observation& observation = result_.observations[i];
      double& previous = latest[{observation.column, observation.region}];
      products += previous * residuals_[i];
      previous = residuals_[i];
      scale += std::pow(observation.observed, 2) / optimum_.scatter.variance(observation.observed);
    }
    const double squares = dot(residuals_, residuals_);
    const bool is_exact = squares < 1e-6 * scale;
    if (is_exact || products / squares < std::max(0.5, 3 / std::sqrt(freedom_))) return;
    supervisor_.warn(fmt::format(
        "the misfit runs in streaks (successive residuals have correlation {:.2f}), so the "
        "intervals are too narrow. The model may miss a trend, or the counts may be cumulative",
        products / squares));
  }

  const std::vector<FreeParameter>& parameters_;
  const Optimum& optimum_;
  Supervisor& supervisor_;
  std::vector<double> residuals_;
  double freedom_;
  FitResult result_;
};

}  // namespace

FitResult assess(const FitProblem& problem, const Optimum& optimum) {
  return Assessment(problem, optimum).run();
}

}  // namespace epifront
