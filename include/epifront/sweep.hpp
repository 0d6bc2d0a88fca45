#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

#include "epifront/run.hpp"

namespace epifront {

struct SweepOptions {
  bool resume = false;  ///< Keep the members that an interrupted sweep to the same file finished.
};

struct SweepSummary {
  std::size_t runs = 0;
  std::size_t failed = 0;
  std::size_t resumed = 0;  ///< The runs that an earlier sweep had finished.
  double seconds = 0;
  std::vector<std::string> warnings;
};

/// Runs each member of `scenario.sweep` into the result file `output`, which docs/studies.md
/// describes. A member that fails is recorded, and the rest go on.
/// Throws InputError, ComputationError or Interrupted.
SweepSummary sweep(const Case& scenario, const std::filesystem::path& output,
                   const SweepOptions& options, Monitor& monitor);

}  // namespace epifront
