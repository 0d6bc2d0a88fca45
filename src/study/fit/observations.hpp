#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "epifront/fit.hpp"
#include "study/fit/measure.hpp"
#include "study/supervisor.hpp"

namespace epifront {

/// The cells of the data that the model can be compared with, column by column, in order of time.
struct Observations {
  /// Where the model's value for a cell comes from.
  struct Source {
    std::size_t measure = 0;
    std::optional<std::size_t> region;
  };

  std::vector<Measure> measures;
  std::vector<Observation> cells;
  std::vector<Source> sources;
  std::vector<double> values;  ///< The cells' `observed`.
};

/// The time of each row of the data. Throws InputError if it has dates and the case has none.
std::vector<double> row_times(const Case& scenario);

/// Warns of the rows that it skips. Throws InputError.
Observations gather_observations(const Case& scenario, const Layout& layout,
                                 Supervisor& supervisor);

/// Times closer than this to each other count as one.
double time_resolution(const Layout& layout);

}  // namespace epifront
