#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "epifront/run.hpp"

namespace epifront {

/// The step that is halved from one level to the next.
enum class Vary { dt, space };

struct ConvergenceOptions {
  Vary vary = Vary::dt;
  std::size_t levels = 4;
};

struct Level {
  double step = 0;  ///< The time step, or the spacing in x.
  /// The largest difference in any field at the end: from the exact solution, or else from the
  /// level before. Nothing if the run failed, or has nothing to be compared with.
  std::optional<double> error;
  std::optional<double> order;  ///< log2 of the previous level's error over this one.
  std::size_t steps = 0;
  double seconds = 0;
};

struct Convergence {
  std::string method;
  Vary vary = Vary::dt;
  bool exact = false;  ///< The errors are against the case's exact solution.
  std::vector<Level> levels;
  std::vector<std::string> warnings;
};

/// Runs a case at ever smaller steps. A level that fails is a warning, unless all do.
/// Throws InputError, ComputationError or Interrupted.
Convergence converge(const Case& scenario, const ConvergenceOptions& options, Monitor& monitor);

}  // namespace epifront
