#include "analysis/settle.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace epifront::analysis {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double rest_tolerance = 1e-12;
constexpr double next_to_nothing = 1e-15;

/// The largest size of any value in each field. Infinite if one is not a number.
Values sizes_of(const Values& values, std::size_t fields) {
  Values sizes(fields);
  const std::size_t nodes = values.size() / fields;
  for (std::size_t i = 0; i < values.size(); ++i) {
    double& size = sizes[i / nodes];
    size = std::isnan(values[i]) ? infinity : std::max(size, std::abs(values[i]));
  }
  return sizes;
}

/// a + factor b
Values combined(Values a, double factor, const Values& b) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] += factor * b[i];
  return a;
}

/// For each field, the part of its flows that does not cancel.
Values imbalances(const Balance& balance) {
  const std::size_t fields = balance.counting.size();
  Values parts = sizes_of(balance.net, fields);
  const Values gross = sizes_of(balance.gross, fields);
  for (std::size_t field = 0; field < fields; ++field) {
    if (balance.counting[field]) parts[field] = 0;
    if (parts[field] > 0 && parts[field] < infinity) parts[field] /= gross[field];
  }
  return parts;
}

/// The steps from a state to its end, and the verdict if there is none.
class Journey {
 public:
  Journey(Dynamics& system, Values start) : system_(system), state_(std::move(start)) {
    const Balance balance = system.balance(state_);
    fields_ = balance.counting.size();
    peaks_ = sizes_of(state_, fields_);
    const Values gross = sizes_of(balance.gross, fields_);
    for (std::size_t field = 0; field < fields_; ++field) {
      if (peaks_[field] == 0) continue;
      least_start_ = std::min(least_start_, peaks_[field]);
      largest_start_ = std::max(largest_start_, peaks_[field]);
      first_step_ = std::min(first_step_, peaks_[field] / gross[field]);
    }
    if (least_start_ == infinity) least_start_ = 1;
    if (!(first_step_ > 0 && first_step_ < infinity)) first_step_ = 1;
  }

  const Values& state() const { return state_; }
  double first_step() const { return first_step_; }

  /// Beside fast flows, a steady growth is soon lost in rounding; only a long step still shows it.
  std::optional<Values> end() const {
    if (last_move_ > 1e-6) return {};
    return at_rest(system_, state_, peaks_);
  }

  /// The size of a change, beside the larger of the states before and after a step. A field that
  /// has all but vanished, or has only begun to fill, is not held to its own size.
  double relative_size(const Values& change, const Values& next) const {
    const Values changes = sizes_of(change, fields_);
    const Values before = sizes_of(state_, fields_);
    const Values after = sizes_of(next, fields_);
    double largest = 0;
    for (std::size_t field = 0; field < fields_; ++field) {
      if (after[field] == infinity || changes[field] == infinity) return infinity;
      largest = std::max(
          largest, changes[field] / (std::max(before[field], after[field]) + negligible(field)));
    }
    return largest;
  }

  /// Refuses a state in which a compartment is negative by more than rounding.
  bool move_to(Values next) {
    const std::size_t nodes = next.size() / fields_;
    for (std::size_t i = 0; i < system_.epidemic().model.compartments * nodes; ++i) {
      if (next[i] < -rest_tolerance * peaks_[i / nodes] - next_to_nothing * least_start_) {
        exhausted_ = i / nodes;
        return false;
      }
      next[i] = std::max(next[i], 0.0);
    }
    const Values moves = sizes_of(combined(next, -1, state_), fields_);
    state_ = std::move(next);
    const Values sizes = sizes_of(state_, fields_);
    last_move_ = 0;
    for (std::size_t field = 0; field < fields_; ++field) {
      peaks_[field] = std::max(peaks_[field], sizes[field]);
      if (system_.epidemic().is_counter(field)) continue;
      last_move_ = std::max(last_move_, moves[field] / (sizes[field] + negligible(field)));
    }
    return true;
  }

  [[noreturn]] void give_up() const {
    const std::vector<std::string>& names = system_.epidemic().model.fields;
    const Values sizes = sizes_of(state_, fields_);
    if (exhausted_ && sizes[*exhausted_] <= negligible(*exhausted_)) {
      throw Unavailable(
          fmt::format("{0} runs out while a flow still draws on it; write that flow "
                      "so that it fades with {0}, such as min(rate, {0})",
                      names[*exhausted_]));
    }
    const Values parts = imbalances(system_.balance(state_));
    for (std::size_t field = 0; field < names.size(); ++field) {
      if (system_.epidemic().is_counter(field) || sizes[field] < peaks_[field]) continue;
      if (sizes[field] > 1e6 * largest_start_) throw Unavailable(names[field] + " keeps growing");
    }
    const auto restless = std::max_element(parts.begin(), parts.begin() + std::ssize(names));
    throw Unavailable(names[static_cast<std::size_t>(restless - parts.begin())] +
                      " keeps changing");
  }

 private:
  double negligible(std::size_t field) const { return 1e-6 * peaks_[field] + 1e-3 * least_start_; }

  Dynamics& system_;
  Values state_;
  std::size_t fields_ = 0;
  Values peaks_;
  double least_start_ = infinity;  ///< Of the fields that are not empty, such as a seed.
  double largest_start_ = 0;
  double first_step_ = infinity;
  double last_move_ = 0;
  std::optional<std::size_t> exhausted_;  ///< The compartment that last refused a step.
};

struct Extrapolation {
  Values change;
  Values error;
};

/// Linearly implicit Euler steps, 1, 2, ... `order` of them, extrapolated to a step of zero.
Extrapolation extrapolate(Dynamics& system, const Values& state, double step, std::size_t order) {
  const Values first_rate = system.rate(state);
  std::vector<Values> table;
  for (std::size_t count = 1; count <= order; ++count) {
    const LinearMap solve = system.implicit_solver(state, step / static_cast<double>(count));
    Values change = solve(first_rate);
    for (std::size_t taken = 1; taken < count; ++taken) {
      change = combined(change, 1, solve(system.rate(combined(state, 1, change))));
    }
    table.push_back(std::move(change));
    for (std::size_t k = count - 1; k > 0; --k) {
      const double weight = static_cast<double>(k) / static_cast<double>(count - k);
      table[k - 1] = combined(table[k], weight, combined(table[k], -1, table[k - 1]));
    }
  }
  return {table[0], combined(table[0], -1, table[1])};
}

}  // namespace

std::optional<Values> at_rest(Dynamics& system, const Values& state, const Values& peaks) {
  const std::size_t nodes = state.size() / peaks.size();
  Values cleared = state;
  for (std::size_t i = 0; i < state.size(); ++i) {
    if (std::abs(state[i]) < next_to_nothing * peaks[i / nodes]) cleared[i] = 0;
  }
  std::vector<Values> candidates{std::move(cleared)};
  if (candidates.front() != state) candidates.push_back(state);
  for (Values& candidate : candidates) {
    const Balance balance = system.balance(candidate);
    if (sizes_of(imbalances(balance), 1)[0] > rest_tolerance) continue;
    for (std::size_t i = 0; i < state.size(); ++i) {
      if (!balance.counting[i / nodes] || balance.net[i] == 0) continue;
      candidate[i] = std::copysign(infinity, balance.net[i]);
    }
    return std::move(candidate);
  }
  return {};
}

Values relax(Dynamics& system, Values state, const Progress& progress) {
  constexpr int most_steps = 400;
  constexpr double growth = 30;
  constexpr double largest_correction = 0.03;
  Journey journey(system, std::move(state));
  if (auto end = journey.end()) return *std::move(end);
  double step = journey.first_step();
  double last_size = 0;
  LinearMap solve;
  for (int attempt = 0; attempt < most_steps; ++attempt) {
    progress.check();
    if (!solve || !system.is_linear()) solve = system.implicit_solver(journey.state(), step);
    const Values change = solve(system.rate(journey.state()));
    const Values next = combined(journey.state(), 1, change);
    // What a second Newton iteration would add shows whether the step was too long for the first.
    const Values correction = solve(combined(system.rate(next), -1 / step, change));
    const double size = journey.relative_size(change, next);
    if (journey.relative_size(correction, next) > largest_correction || !journey.move_to(next)) {
      step /= 8;
      solve = {};
      continue;
    }
    if (auto end = journey.end()) return *std::move(end);
    // Longer steps than are needed would only magnify rounding in the conserved sums.
    if (size > std::exchange(last_size, size) / growth) {
      step *= growth;
      solve = {};
    }
  }
  journey.give_up();
}

Values follow(Dynamics& system, Values state, const Progress& progress) {
  constexpr int most_steps = 3000;
  constexpr std::size_t order = 6;
  constexpr double tolerance = 1e-8;
  Journey journey(system, std::move(state));
  double step = journey.first_step() / 10;
  for (int attempt = 0; attempt < most_steps; ++attempt) {
    progress.check();
    if (auto end = journey.end()) return *std::move(end);
    const auto [change, error] = extrapolate(system, journey.state(), step, order);
    const Values next = combined(journey.state(), 1, change);
    const double excess = journey.relative_size(error, next) / tolerance;
    const bool was_refused = excess <= 1 && !journey.move_to(next);
    step *= was_refused ? 0.5 : std::clamp(0.8 * std::pow(excess, -1.0 / order), 0.1, 4.0);
  }
  journey.give_up();
}

}  // namespace epifront::analysis
