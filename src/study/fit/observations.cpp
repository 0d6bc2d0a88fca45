#include "study/fit/observations.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "support/messages.hpp"

namespace epifront {
namespace {

std::string rows(std::size_t count) {
  return fmt::format("{} row{}", count, count == 1 ? "" : "s");
}

/// The first few, in quotes.
template <class Labels>
std::string list(const Labels& labels) {
  constexpr std::size_t most = 12;
  std::string text;
  std::size_t shown = 0;
  for (const std::string& label : labels) {
    if (shown == most) return text + ", ...";
    text += fmt::format("{}'{}'", shown++ == 0 ? "" : ", ", label);
  }
  return text;
}

bool is_fractional(double value) {
  return std::abs(value - std::round(value)) > 1e-9;
}

class Gatherer {
 public:
  Gatherer(const Case& scenario, const Layout& layout, Supervisor& supervisor)
      : scenario_(scenario),
        fit_(*scenario.fit),
        layout_(layout),
        supervisor_(supervisor),
        times_(row_times(scenario)),
        earliest_(layout.times.front() - time_resolution(layout)),
        regions_(times_.size()) {
    check_shape();
    for (std::size_t row = 0; row < times_.size(); ++row) rows_.push_back(row);
  }

  Observations gather() {
    if (!fit_.regions.empty()) match_regions();
    keep_simulated_times();
    warn_of_repeats();
    const auto series = layout_.series.begin();
    for (const auto& [column, observed] : fit_.observe) {
      result_.measures.emplace_back(
          scenario_, column, observed.measure,
          std::vector(series,
                      series + static_cast<std::ptrdiff_t>(layout_.fields.size() + layout_.flows)));
      add_cells(column, observed.values);
    }
    if (result_.cells.size() <= fit_.parameters.size()) {
      throw InputError(locate(scenario_, "fit.data"),
                       fmt::format("{} usable values are too few to estimate {} parameters",
                                   result_.cells.size(), fit_.parameters.size()));
    }
    return std::move(result_);
  }

 private:
  /// A case that was built in code may be ragged.
  void check_shape() const {
    bool fits = fit_.regions.empty() || fit_.regions.size() == times_.size();
    for (const auto& [column, observed] : fit_.observe) {
      fits = fits && observed.values.size() == times_.size();
    }
    if (fits && std::ranges::all_of(times_, [](double time) { return std::isfinite(time); }))
      return;
    throw InputError(locate(scenario_, "fit.data"),
                     "expected a finite time and a value of each column for every row");
  }

  void match_regions() {
    const Origin origin = locate(scenario_, "fit.region");
    if (layout_.regions.empty()) {
      throw InputError(origin,
                       "the case has no [regions]; to fit the rows of one region, choose them with "
                       "`fit.where` instead");
    }
    std::map<std::string_view, std::size_t> known;
    for (const std::string& label : layout_.regions) known.emplace(label, known.size());
    std::set<std::string> unknown;
    const std::size_t skipped = std::erase_if(rows_, [&](std::size_t row) {
      const auto found = known.find(fit_.regions[row]);
      if (found != known.end()) regions_[row] = found->second;
      if (!regions_[row]) unknown.insert(fit_.regions[row]);
      return !regions_[row];
    });
    if (rows_.empty()) {
      throw InputError(origin, fmt::format("no row is of a known region: the data have {}, but the "
                                           "case has {}",
                                           list(unknown), list(layout_.regions)));
    }
    if (skipped == 0) return;
    supervisor_.warn(
        fmt::format("skipped {} of unknown regions: {}", rows(skipped), list(unknown)));
  }

  void keep_simulated_times() {
    const double latest = layout_.times.back() + time_resolution(layout_);
    const std::size_t skipped = std::erase_if(
        rows_, [&](std::size_t row) { return times_[row] < earliest_ || times_[row] > latest; });
    if (skipped == 0) return;
    const auto [first, last] = std::ranges::minmax(times_);
    const std::string spans =
        fmt::format("the data run from t = {:.6g} to {:.6g}, but the case from {:.6g} to {:.6g}",
                    first, last, layout_.times.front(), layout_.times.back());
    if (rows_.empty()) throw InputError(locate(scenario_, "fit.time"), spans);
    supervisor_.warn(fmt::format("skipped {}: {}", rows(skipped), spans));
  }

  void warn_of_repeats() {
    std::set<std::pair<double, std::optional<std::size_t>>> seen;
    for (const std::size_t row : rows_) seen.emplace(times_[row], regions_[row]);
    if (seen.size() == rows_.size()) return;
    supervisor_.warn(fmt::format(
        "the data repeat a time in {}; each is taken to measure the whole. If they are parts of "
        "it, add them up, or set `fit.region` or `fit.where`",
        rows(rows_.size() - seen.size())));
  }

  void add_cells(const std::string& column, const std::vector<double>& values) {
    double lookback = 0;
    for (const Measure::Gain& gain : result_.measures.back().gains()) {
      lookback = std::max(lookback, gain.length);
    }
    std::size_t too_early = 0;
    const std::size_t before = result_.cells.size();
    for (const std::size_t row : rows_) {
      if (std::isnan(values[row])) continue;
      if (times_[row] - lookback < earliest_) {
        ++too_early;
        continue;
      }
      check_value(column, values[row], row);
      result_.cells.push_back(
          {column, regions_[row] ? fit_.regions[row] : "", times_[row], values[row]});
      result_.sources.push_back({result_.measures.size() - 1, regions_[row]});
      result_.values.push_back(values[row]);
    }
    if (fit_.likelihood != Likelihood::gaussian && std::ranges::any_of(values, is_fractional)) {
      supervisor_.warn(fmt::format(
          "'{}' has values that are not whole numbers, but the likelihood is that of counts; for "
          "shares, rates or averages its intervals are wrong",
          column));
    }
    if (too_early > 0) {
      supervisor_.warn(fmt::format(
          "skipped {} of '{}': `new` would count from before the start. An earlier `time.start` "
          "or `time.start_date` would let the fit use it all",
          rows(too_early), column));
    } else if (result_.cells.size() == before) {
      supervisor_.warn(fmt::format("the column '{}' has no values to fit", column));
    }
  }

  void check_value(const std::string& column, double value, std::size_t row) const {
    const bool counts = fit_.likelihood != Likelihood::gaussian;
    if (std::isfinite(value) && (value >= 0 || !counts)) return;
    throw InputError(Origin{fit_.source.path, row < fit_.lines.size() ? fit_.lines[row] : 0},
                     fmt::format("'{}' is {}, but expected {}", column, value,
                                 counts ? "a count, which cannot be negative; empty the cell, or "
                                          "use the Gaussian likelihood"
                                        : "a finite number"));
  }

  const Case& scenario_;
  const Fit& fit_;
  const Layout& layout_;
  Supervisor& supervisor_;
  std::vector<double> times_;
  double earliest_;
  std::vector<std::optional<std::size_t>> regions_;
  std::vector<std::size_t> rows_;  ///< Those still in use.
  Observations result_;
};

}  // namespace

std::vector<double> row_times(const Case& scenario) {
  std::vector<double> times = scenario.fit->times;
  if (!scenario.fit->dated) return times;
  const std::optional<Calendar> calendar = Scope(scenario).calendar();
  if (!calendar) {
    throw InputError(locate(scenario, "fit.time"),
                     fmt::format("the data have dates, from {} on, so the case needs "
                                 "`time.start_date`",
                                 format_iso_date(times.empty() ? 0 : times.front())));
  }
  for (double& time : times) time = calendar->time_of(time);
  return times;
}

Observations gather_observations(const Case& scenario, const Layout& layout,
                                 Supervisor& supervisor) {
  return Gatherer(scenario, layout, supervisor).gather();
}

double time_resolution(const Layout& layout) {
  return 1e-10 * (layout.times.back() - layout.times.front());
}

}  // namespace epifront
