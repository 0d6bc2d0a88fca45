#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "epifront/run.hpp"
#include "support/archive.hpp"

namespace epifront {

/// A further series, computed from the time and the fields' totals.
struct DerivedSeries {
  std::string name;
  std::function<double(double time, std::span<const double> totals)> value;
};

struct SimulationOptions {
  std::vector<DerivedSeries> derived;
  /// Ascending times that replace the case's output times; the run ends at the last one. The start
  /// is always the first frame. Only the first and the last frame are snapshots.
  std::vector<double> times;
  bool record_steps = false;
  /// The `recorded_steps()` of a nearby case. An adaptive method takes these steps again instead
  /// of choosing its own, which makes the result a smooth function of the parameters.
  std::vector<double> follow_steps;
  /// May refuse the run for what it would report, before the state takes any memory.
  std::function<void(const Layout&)> check_layout;
};

/// The settings in force, after defaults and constant expressions have been worked out.
struct Settings {
  std::string method;
  double start = 0;
  double end = 0;
  double every = 0;
  double snapshots_every = 0;
  std::optional<double> dt;  ///< A fixed step, already shortened to divide `every`.
  std::optional<double> max_dt;
  std::optional<double> tolerance;  ///< Only of a run that is adaptive.
  std::size_t memory_bytes = 0;     ///< An estimate.
};

/// A run that can be paused. Pausing, saving and loading never change its numbers.
class Simulation {
 public:
  /// Checks the whole case and sets up the initial state, or throws InputError.
  explicit Simulation(const Case& scenario, SimulationOptions options = {});
  Simulation(Simulation&&) noexcept;
  Simulation& operator=(Simulation&&) noexcept;
  ~Simulation();

  const Layout& layout() const;
  const Settings& settings() const;
  /// The right-hand side of each field, as `dS/dt = ...`.
  std::vector<std::string> equations() const;

  bool finished() const;
  double time() const;
  double fraction_done() const;
  std::size_t frames_recorded() const;

  /// Does a short stretch of work, and passes on new warnings and at most one frame. The first
  /// call gives the initial frame. It calls neither `begin` nor `proceed`.
  void advance(Observer& observer);
  /// Calls `begin`, then `advance` and `proceed` until the end.
  Summary finish(Observer& observer);

  /// The run so far. Before the first step it holds the warnings about the set-up.
  Summary summary() const;
  const std::vector<double>& recorded_steps() const;

  /// Saves, or loads into a new simulation of the same case, all that the rest of the run needs.
  void transfer(Archive& archive);

 private:
  class Engine;
  std::unique_ptr<Engine> engine_;
};

}  // namespace epifront
