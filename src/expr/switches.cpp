#include "expr/switches.hpp"

#include <fmt/format.h>

#include <limits>
#include <numbers>
#include <unordered_map>

#include "epifront/error.hpp"

namespace epifront {
namespace {

using Range = SwitchFinder::Range;

constexpr std::size_t most_looks = 1'000'000;
constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double pi = std::numbers::pi;
constexpr Range anything{-infinity, infinity};

bool can_switch(Op op) {
  return op == Op::abs || op == Op::floor || op == Op::lookup || op >= Op::min;
}

bool holds_zero(Range a) {
  return a.low <= 0 && a.high >= 0;
}

bool is_point(Range a) {
  return a.low == a.high;
}

bool truth_is_open(Range a) {
  return holds_zero(a) && !is_point(a);
}

/// Whether phase + k period lies in the range for some whole k.
bool holds_phase(Range a, double phase, double period) {
  return std::ceil((a.low - phase) / period) <= std::floor((a.high - phase) / period);
}

/// The range of an operation that is monotonic in each argument.
Range corners(Op op, Range a, Range b) {
  Range result{infinity, -infinity};
  for (const double x : {a.low, a.high}) {
    for (const double y : {b.low, b.high}) {
      const double value = apply(op, x, y, 0);
      if (std::isnan(value)) continue;
      result = {std::min(result.low, value), std::max(result.high, value)};
    }
  }
  return result.low <= result.high ? result : Range{};
}

Range wave(Op op, Range a) {
  const double crest = op == Op::sin ? pi / 2 : 0;
  const Range ends = corners(op, a, {});
  return {holds_phase(a, crest + pi, 2 * pi) ? -1 : ends.low,
          holds_phase(a, crest, 2 * pi) ? 1 : ends.high};
}

Range with_zero(Range a) {
  return {std::min(a.low, 0.0), std::max(a.high, 0.0)};
}

Range range_of(Op op, Range a, Range b, Range c) {
  const bool overlap = a.low <= b.high && b.low <= a.high;
  switch (op) {
    case Op::abs:
    case Op::power:
      return holds_zero(a) ? with_zero(corners(op, a, b)) : corners(op, a, b);
    case Op::sqrt:
    case Op::log:
      return corners(op, {std::max(a.low, 0.0), a.high}, b);
    case Op::sin:
    case Op::cos:
      return wave(op, a);
    case Op::tan:
      return holds_phase(a, pi / 2, pi) ? anything : corners(op, a, b);
    case Op::divide:
    case Op::ratio:
      return truth_is_open(b) ? anything : corners(op, a, b);
    case Op::equal:
      return overlap && !(is_point(a) && is_point(b)) ? Range{0, 1} : corners(op, a, b);
    case Op::select:
      if (truth_is_open(a)) return {std::min(b.low, c.low), std::max(b.high, c.high)};
      return a.low != 0 ? b : c;
    default:
      return corners(op, a, b);
  }
}

/// Whether the operation takes more than one branch over these ranges.
bool branches(Op op, Range a, Range b, Range result) {
  if (op == Op::abs) return a.low < 0 && a.high >= 0;
  if (op == Op::min || op == Op::max) return !is_point(corners(Op::less, a, b));
  if (op == Op::select) return truth_is_open(a);
  return can_switch(op) && !is_point(result);
}

/// Whether the curve changes course. A knot that repeats the last value of a step curve does not.
bool has_corner(const Curve& curve, Range times) {
  const std::size_t end = curve.knots_until(times.high);
  for (std::size_t knot = curve.knots_until(times.low); knot < end; ++knot) {
    if (curve.linear || (knot > 0 && curve.values[knot] != curve.values[knot - 1])) return true;
  }
  return false;
}

}  // namespace

SwitchFinder::SwitchFinder(std::span<const Expr> roots) {
  std::vector<Expr> switches;
  for (const Expr node : nodes_under(roots)) {
    if (can_switch(node.op()) && node.is_uniform() && node.reads(reads_time)) {
      switches.push_back(node);
    }
  }
  std::unordered_map<std::uint32_t, std::size_t> positions;
  for (const Expr node : nodes_under(switches)) {
    Step step{node};
    for (int i = 0; i < arity(node.op()); ++i) {
      step.arguments.at(i) = positions[node.argument(i).id()];
    }
    positions[node.id()] = steps_.size();
    steps_.push_back(step);
  }
  ranges_.resize(steps_.size());
}

bool SwitchFinder::may_switch(Range times) {
  for (std::size_t i = 0; i < steps_.size(); ++i) {
    const auto& [node, arguments] = steps_[i];
    const Range a = ranges_[arguments[0]];
    const Range b = arity(node.op()) > 1 ? ranges_[arguments[1]] : Range{};
    if (const auto value = node.constant()) {
      ranges_[i] = {*value, *value};
    } else if (node.op() == Op::scalar) {
      ranges_[i] = times;
    } else if (node.op() == Op::lookup) {
      const Curve& curve = node.graph().curve(node.index());
      if (has_corner(curve, a)) return true;
      const double first = curve.value(a.low);
      const double last = curve.value(a.high);
      ranges_[i] = {std::min(first, last), std::max(first, last)};
    } else {
      ranges_[i] = range_of(node.op(), a, b, ranges_[arguments[2]]);
      if (branches(node.op(), a, b, ranges_[i])) return true;
    }
  }
  return false;
}

std::optional<double> SwitchFinder::bisect(Range times) {
  if (--looks_left_ == 0) {
    throw ComputationError(fmt::format(
        "cannot tell when a condition on the time switches near t = {:g}; write it more simply",
        times.low));
  }
  if (!may_switch(times)) return {};
  const double middle = times.low + (times.high - times.low) / 2;
  if (middle <= times.low || middle >= times.high) return times.high;
  if (const auto found = bisect({times.low, middle})) return found;
  return bisect({middle, times.high});
}

std::optional<double> SwitchFinder::first(double from, double to) {
  if (steps_.empty() || from >= to) return {};
  looks_left_ = most_looks;
  return bisect({from, to});
}

}  // namespace epifront
