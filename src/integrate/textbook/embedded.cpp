#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <utility>

#include "integrate/textbook/runge_kutta.hpp"
#include "integrate/textbook/steppers.hpp"
#include "support/limits.hpp"

namespace epifront {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
/// A run gives up after so many steps in a row at a pace that would never finish it.
constexpr std::size_t most_crawling_steps = 10'000;

/// An explicit pair that chooses its steps. Each field's error is measured against that field's
/// own largest value, with no absolute floor, so a deep trough is followed as closely as a peak.
class EmbeddedStepper final : public Stepper {
 public:
  EmbeddedStepper(const StepperSetup& setup, const ButcherTable& table)
      : problem_(setup.problem),
        history_(setup.history),
        name_(setup.method.name),
        system_(setup),
        method_(system_, table),
        census_(problem_.mesh, problem_.fields()),
        exponent_(-1.0 / (order_of(table, table.embedded) + 1)),
        tolerance_(setup.settings.tolerance.value()),
        duration_(setup.settings.end - setup.settings.start),
        longest_(setup.settings.max_dt.value_or(infinity)),
        shortest_(1e-14 * (std::abs(setup.settings.start) + duration_)),
        proposal_(std::min(setup.settings.every / 100, longest_)),
        trial_(system_.blank()),
        error_(system_.blank()) {}

  void advance(State& state, const Segment& segment) override {
    const std::size_t most_steps = steps_per_call(problem_);
    for (std::size_t step = 0; step < most_steps && state.time < segment.stop; ++step) {
      if (step > 0) method_.continue_from_result();
      const double dt = find_step(state, segment);
      trial_.time = dt == segment.stop - state.time ? segment.stop : state.time + dt;
      std::swap(state, trial_);
      record(state, dt);
    }
  }

  bool stops_at_switches() const override { return true; }

  void transfer(Archive& archive) override {
    archive.number("embedded_proposal", proposal_);
    archive.number("embedded_crawling_steps", crawling_steps_);
  }

 private:
  /// Leaves the result of the step in `trial_`, and returns its size.
  double find_step(const State& state, const Segment& segment) {
    const double left = segment.stop - state.time;
    for (double most_growth = 5;; most_growth = 1) {
      const double dt = left / std::ceil(left / proposal_);
      const double error = attempt(state, dt, segment);
      const double next = dt * std::max(0.9 * std::pow(error, exponent_), 0.2);
      if (error <= 1) {
        proposal_ =
            std::min(std::max(next, shortest_), std::min(most_growth * proposal_, longest_));
        return dt;
      }
      if (dt <= shortest_) give_up(state.time, dt);
      history_.count_rejection();
      proposal_ = std::max(next, shortest_);
    }
  }

  /// The error of a step, in units of the tolerance.
  double attempt(const State& state, double dt, const Segment& segment) {
    try {
      method_.step(state, dt, trial_, segment);
    } catch (const ComputationError&) {
      // Too long a step can reach states at which D is negative.
      if (dt <= shortest_) throw;
      return infinity;
    }
    method_.estimate_error(dt, error_);
    system_.clear_pinned(error_);
    double worst = 0;
    for (std::size_t field = 0; field < problem_.fields(); ++field) {
      worst = std::max(worst, relative_error(state, field, dt));
    }
    return worst / tolerance_;
  }

  double relative_error(const State& state, std::size_t field, double dt) const {
    const Buffer& slope = method_.first_slope().fields;
    const std::size_t start = field * problem_.mesh.stride();
    double size = underflow_margin;
    double error = 0;
    for (std::size_t k = start; k < start + problem_.mesh.size(); ++k) {
      const double old = std::abs(state.fields[k]);
      if (!std::isfinite(trial_.fields[k] + error_.fields[k])) return infinity;
      size = std::max({size, old, std::abs(trial_.fields[k])});
      // A value that leaves 0, or reaches it with a kink, has the same relative error at any step.
      const bool is_at_zero = dt <= shortest_ && old <= dt * std::abs(slope[k]);
      if (!is_at_zero) error = std::max(error, std::abs(error_.fields[k]));
    }
    return error / size;
  }

  void record(const State& state, double dt) {
    history_.count_steps(dt);
    census_.take(state.fields.data());
    history_.observe(state.time, census_);
    history_.observe_smooth(state.time, census_.totals());
    crawling_steps_ = dt * limits::steps < duration_ ? crawling_steps_ + 1 : 0;
    if (crawling_steps_ > most_crawling_steps) give_up(state.time, dt);
  }

  [[noreturn]] void give_up(double time, double dt) const {
    throw ComputationError(fmt::format(
        "the step of {} collapsed to {:.3g} at t = {:g}. Either the solution blows up or stops "
        "being a number there, or the flows are too stiff or jump back and forth, which the method "
        "auto handles better",
        name_, dt, time));
  }

  const Problem& problem_;
  History& history_;
  std::string name_;
  System system_;
  RungeKutta method_;
  Census census_;
  double exponent_;
  double tolerance_;
  double duration_;
  double longest_;
  double shortest_;  ///< Some tens of the time's rounding errors.
  double proposal_;
  std::size_t crawling_steps_ = 0;
  State trial_;
  State error_;
};

}  // namespace

std::unique_ptr<Stepper> make_embedded_stepper(const StepperSetup& setup,
                                               const ButcherTable& table) {
  return std::make_unique<EmbeddedStepper>(setup, table);
}

}  // namespace epifront
