#include "study/fit/search.hpp"

#include <algorithm>
#include <cmath>

#include "study/fit/least_squares.hpp"

namespace epifront {
namespace {

constexpr std::size_t most_iterations = 200;
constexpr double difference_step = 1e-6;
constexpr double round_off = 1e-13;
/// Runs this close, in every coordinate, share their time steps. Step control then puts no noise
/// into derivatives, nor into the comparison of nearby points.
constexpr double neighbourhood = 0.1;
/// A search that can go no further has converged if it is within this many standard errors.
constexpr double acceptable_distance = 0.25;

struct Point {
  std::vector<double> values;
  Prediction prediction;
  std::vector<double> anchor;  ///< The values for which its time steps were chosen.
  Columns slopes;              ///< None until they are needed.
};

class Search : public LeastSquares {
 public:
  Search(const FitProblem& problem, std::function<void(double)> progress)
      : problem_(problem), scatter_(problem.scatter), progress_(std::move(progress)) {}

  Optimum run(const std::vector<double>& start) {
    best_ = fresh_point(start);
    scatter_.estimate_dispersion(means());
    do {
      minimise(*this, start.size(), means().size());
    } while (++iterations_ < most_iterations && renew());
    const bool converged = distance_to_optimum(free_jacobian()) <= acceptable_distance &&
                           std::ranges::any_of(best_.slopes, [](const std::vector<double>& column) {
                             return dot(column, column) > 0;
                           });
    return {best_.values, means(), best_.slopes, scatter_, converged};
  }

  std::optional<std::vector<double>> try_step(std::span<const double> step) override {
    std::vector<double> values = best_.values;
    for (std::size_t j = 0; j < values.size(); ++j) {
      values[j] = problem_.parameters[j].moved(values[j], step[j]);
    }
    const auto failure = problem_.supervisor.failure_of([&] {
      if (values == best_.values) {
        trial_ = best_;
      } else if (are_neighbours(values, best_.values)) {
        trial_ = {values, problem_.predictor.predict(values, best_.prediction.steps), best_.anchor};
      } else {
        trial_ = fresh_point(values);
      }
    });
    if (failure) return std::nullopt;
    return scatter_.residuals(trial_.prediction.means);
  }

  void accept() override {
    best_ = std::move(trial_);
    ++iterations_;
  }

  std::optional<Columns> jacobian() override {
    Columns columns = free_jacobian();
    const double distance = distance_to_optimum(columns);
    if (!(distance > problem_.precision) || iterations_ >= most_iterations) return std::nullopt;
    farthest_ = std::max(farthest_, distance);
    progress_(std::log(farthest_ / distance) / std::log(farthest_ / problem_.precision));
    return columns;
  }

 private:
  const std::vector<double>& means() const { return best_.prediction.means; }

  Point fresh_point(const std::vector<double>& values) const {
    return {values, problem_.predictor.predict(values), values};
  }

  bool are_neighbours(const std::vector<double>& a, const std::vector<double>& b) const {
    for (std::size_t j = 0; j < a.size(); ++j) {
      const FreeParameter& parameter = problem_.parameters[j];
      if (std::abs(parameter.coordinate(a[j]) - parameter.coordinate(b[j])) > neighbourhood) {
        return false;
      }
    }
    return true;
  }

  /// Brings up to date what is held still while minimising: the time steps and the dispersion.
  /// Returns whether that calls for another round.
  bool renew() {
    const bool strayed = !are_neighbours(best_.values, best_.anchor);
    if (strayed) best_ = fresh_point(best_.values);
    return scatter_.estimate_dispersion(means()) || strayed;
  }

  /// The Jacobian, without the parameters that are pressed against a bound.
  Columns free_jacobian() {
    if (best_.slopes.empty()) differentiate();
    const std::vector<double> residuals = scatter_.residuals(means());
    Columns columns;
    for (std::size_t j = 0; j < best_.values.size(); ++j) {
      std::vector<double>& column = columns.emplace_back(best_.slopes[j]);
      for (std::size_t i = 0; i < column.size(); ++i) {
        column[i] *= scatter_.residual_slope(i, means()[i], residuals[i]);
      }
      const FreeParameter& parameter = problem_.parameters[j];
      if (best_.values[j] == (dot(column, residuals) > 0 ? parameter.min : parameter.max)) {
        std::ranges::fill(column, 0);
      }
    }
    return columns;
  }

  void differentiate() {
    best_.slopes.resize(best_.values.size());
    std::vector<std::optional<std::string>> failures(best_.values.size());
    Supervisor& supervisor = problem_.supervisor;
    supervisor.for_each(failures.size(), problem_.predictor.bytes_per_run(), [&](std::size_t j) {
      const FreeParameter& parameter = problem_.parameters[j];
      const double value = best_.values[j];
      // Towards the farther bound first; the other way if the model cannot be run there.
      const double step =
          parameter.max - value >= value - parameter.min ? difference_step : -difference_step;
      failures[j] = supervisor.failure_of([&] { best_.slopes[j] = slope(j, step); });
      if (failures[j] && !parameter.is_bound(value)) {
        failures[j] = supervisor.failure_of([&] { best_.slopes[j] = slope(j, -step); });
      }
    });
    for (const std::optional<std::string>& failure : failures) {
      if (failure) throw ComputationError(*failure);
    }
  }

  std::vector<double> slope(std::size_t j, double step) const {
    const FreeParameter& parameter = problem_.parameters[j];
    std::vector<double> values = best_.values;
    values[j] = parameter.moved(values[j], step);
    std::vector<double> change = problem_.predictor.predict(values, best_.prediction.steps).means;
    const double taken = (values[j] - best_.values[j]) / parameter.stretch(best_.values[j]);
    for (std::size_t i = 0; i < change.size(); ++i) change[i] -= means()[i];
    const bool has_effect = exceeds_round_off(change);
    for (double& value : change) value = has_effect ? value / taken : 0;
    return change;
  }

  /// Each column of the data is judged by its own size.
  bool exceeds_round_off(const std::vector<double>& change) const {
    const Observations& observations = problem_.predictor.observations();
    std::vector<double> excess(observations.measures.size());
    for (std::size_t i = 0; i < change.size(); ++i) {
      excess[observations.sources[i].measure] +=
          std::abs(change[i]) - round_off * std::abs(means()[i]);
    }
    return std::ranges::max(excess) > 0;
  }

  /// The length of the Gauss-Newton step, in standard errors.
  double distance_to_optimum(const Columns& jacobian) const {
    const std::vector<double> residuals = scatter_.residuals(means());
    std::vector<double> gradient;
    for (const std::vector<double>& column : jacobian) gradient.push_back(dot(column, residuals));
    const Columns inverse = invert_gram(jacobian).matrix;
    double gain = 0;
    for (std::size_t j = 0; j < gradient.size(); ++j)
      gain += gradient[j] * dot(inverse[j], gradient);
    // Data without noise would make a standard error vanish.
    const double least_variance = scatter_.is_gaussian() ? 1e-14 * dot(means(), means()) : 1;
    const double variance = dot(residuals, residuals) / static_cast<double>(residuals.size());
    return gain > 0 ? std::sqrt(gain / std::max(variance, least_variance)) : 0;
  }

  const FitProblem& problem_;
  Scatter scatter_;
  std::function<void(double)> progress_;
  Point best_;
  Point trial_;
  std::size_t iterations_ = 0;
  double farthest_ = 0;
};

}  // namespace

Optimum search(const FitProblem& problem, const std::vector<double>& start,
               const std::function<void(double)>& progress) {
  return Search(problem, progress).run(start);
}

}  // namespace epifront
