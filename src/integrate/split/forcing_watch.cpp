#include "integrate/split/forcing_watch.hpp"

#include <algorithm>
#include <cmath>

namespace epifront {

ForcingWatch::ForcingWatch(const Model& model, double tolerance) : tolerance_(tolerance) {
  std::vector<Expr> parts = nodes_under(model.drivers(), &Expr::is_uniform);
  std::erase_if(parts, [](Expr node) { return !node.is_uniform() || !node.reads(reads_time); });
  tape_ = ScalarTape(parts);
  checked_bends_ = bends_ = sizes_ = std::vector<double>(parts.size());
}

void ForcingWatch::measure(const Segment& segment, double start, double step) {
  std::ranges::fill(bends_, 0);
  std::ranges::fill(sizes_, 0);
  for (const auto& [share, weight] : {std::pair{0.0, 1.0}, {0.5, -2.0}, {1.0, 1.0}}) {
    const std::span<const double> values = tape_.run(segment.inside(start + share * step));
    for (std::size_t part = 0; part < values.size(); ++part) {
      bends_[part] += weight * values[part];
      sizes_[part] = std::max(sizes_[part], std::abs(values[part]));
    }
  }
}

void ForcingWatch::note_check(const Segment& segment, double start, double step) {
  measure(segment, start, step);
  checked_bends_ = bends_;
}

/// The midpoint rule misses a part's mean by a sixth of its second difference.
std::size_t ForcingWatch::quiet_steps(const Segment& segment, double start, double step,
                                      std::size_t most) {
  constexpr double much_more = 4;
  for (std::size_t count = 0; count < most; ++count) {
    measure(segment, start + static_cast<double>(count) * step, step);
    for (std::size_t part = 0; part < bends_.size(); ++part) {
      const double allowed =
          std::max(6 * tolerance_ * sizes_[part], much_more * std::abs(checked_bends_[part]));
      if (std::abs(bends_[part]) > allowed) return count;
    }
  }
  return most;
}

}  // namespace epifront
