#include "io/table/load_tables.hpp"

#include <fmt/format.h>

#include <cmath>

#include "io/table/rows.hpp"
#include "io/text/words.hpp"

namespace epifront {
namespace {

void load_schedule(Case& scenario, const std::string& name, TableSchedule& schedule,
                   const std::filesystem::path& folder) {
  const std::string heading = schedule.column.empty() ? name : schedule.column;
  const TableRequest request{"parameters." + name, "table", schedule.source, {{heading, "column"}}};
  const TableRows series = read_rows(scenario, request, folder);
  schedule.dated = series.times.dated;
  schedule.times.clear();
  schedule.values.clear();
  std::size_t last_line = 0;
  for (std::size_t row = 0; row < series.lines.size(); ++row) {
    const double time = series.times.values[row];
    const double value = series.values[0][row];
    if (std::isnan(value)) continue;
    if (schedule.times.empty() || time > schedule.times.back()) {
      schedule.times.push_back(time);
      schedule.values.push_back(value);
      last_line = series.lines[row];
    } else if (value != schedule.values.back()) {
      throw InputError({series.file, series.lines[row]},
                       fmt::format("line {} has the same time, but another value of {}", last_line,
                                   excerpt(heading)));
    }
  }
  if (schedule.times.empty()) {
    throw InputError({series.file}, fmt::format("column {} has no numbers", excerpt(heading)));
  }
}

void load_fit(Case& scenario, Fit& fit, const std::filesystem::path& folder) {
  TableRequest request{.key = "fit", .path_key = "data", .source = fit.source, .where = fit.where};
  for (const auto& [heading, observed] : fit.observe) {
    request.values.push_back({heading, "observe." + heading});
  }
  if (!fit.region_column.empty()) request.label = {fit.region_column, "region"};
  TableRows series = read_rows(scenario, request, folder);

  for (std::size_t row = 1; row < series.lines.size(); ++row) {
    if (series.time_and_label(row) != series.time_and_label(row - 1)) continue;
    scenario.notices.push_back(fmt::format(
        "{}:{}: line {} has the same time; each row counts as an observation of its own, unless "
        "fit.region or fit.where tells them apart",
        series.file, series.lines[row], series.lines[row - 1]));
    break;
  }
  fit.times = std::move(series.times.values);
  fit.dated = series.times.dated;
  fit.regions = std::move(series.labels);
  fit.lines = std::move(series.lines);
  for (std::size_t i = 0; i < fit.observe.size(); ++i) {
    fit.observe[i].second.values = std::move(series.values[i]);
  }
}

}  // namespace

void load_tables(Case& scenario, const std::filesystem::path& folder) {
  for (auto& [name, parameter] : scenario.parameters) {
    auto* schedule = std::get_if<TableSchedule>(&parameter);
    if (schedule != nullptr && !schedule->source.path.empty()) {
      load_schedule(scenario, name, *schedule, folder);
    }
  }
  if (scenario.fit && !scenario.fit->source.path.empty()) load_fit(scenario, *scenario.fit, folder);
}

}  // namespace epifront
