// Any bytes are refused with an InputError, or else give ordered times and finite numbers.

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>

#include "io/table/load_tables.hpp"
#include "require.hpp"

namespace epifront {
namespace {

bool all_finite(const std::vector<double>& values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

void try_schedule(const TableSource& source) {
  Case scenario;
  scenario.time.start_date = "2020-01-01";
  scenario.parameters = {{"cases", TableSchedule{.source = source}}};
  load_tables(scenario, {});
  const auto& schedule = std::get<TableSchedule>(scenario.parameters[0].second);
  require(!schedule.times.empty() && schedule.times.size() == schedule.values.size(),
          "each time has a value");
  require(all_finite(schedule.times) && all_finite(schedule.values), "a schedule is finite");
  require(std::ranges::adjacent_find(schedule.times, std::greater_equal()) == schedule.times.end(),
          "times ascend strictly");
}

void try_fit(const TableSource& source) {
  Case scenario;
  Fit& fit = scenario.fit.emplace(Fit{.observe = {{"cases", {}}},
                                      .source = source,
                                      .region_column = "area",
                                      .where = {{"sex", "f"}}});
  load_tables(scenario, {});
  const std::size_t rows = fit.times.size();
  require(rows > 0 && fit.regions.size() == rows && fit.lines.size() == rows &&
              fit.observe[0].second.values.size() == rows,
          "the columns have one length");
  require(all_finite(fit.times) && std::ranges::is_sorted(fit.times), "times ascend");
}

void try_table(std::string_view bytes) {
  static const std::string path =
      std::filesystem::temp_directory_path() / ("epifront-fuzz-" + std::to_string(getpid()));
  std::ofstream(path, std::ios::binary) << bytes;
  for (const TableSource& source :
       {TableSource{path}, TableSource{path, "date", "month-first", ",", "ISO-8859-2"}}) {
    for (const auto attempt : {try_schedule, try_fit}) {
      try {
        attempt(source);
      } catch (const InputError&) {
        // A refusal is a right answer.
      }
    }
  }
  std::filesystem::remove(path);
}

}  // namespace
}  // namespace epifront

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  epifront::try_table({data, size});
  return 0;
}
