#pragma once

#include <cstddef>

namespace epifront {

/// One step of Sutherland and Hodgman's clipping: the part where side (position - edge) >= 0.
/// A Ring is a sequence of corners, each with two coordinates.
template <class Ring>
Ring part_beyond(const Ring& ring, std::size_t axis, double edge, double side) {
  Ring kept;
  for (std::size_t i = 0; i < ring.size(); ++i) {
    const auto& from = ring.at(i);
    const auto& to = ring.at(i + 1 < ring.size() ? i + 1 : 0);
    const double start = side * (from.at(axis) - edge);
    const double end = side * (to.at(axis) - edge);
    if (start >= 0) kept.push_back(from);
    if (start * end < 0) {
      const double share = start / (start - end);
      auto crossing = from;
      crossing.at(1 - axis) += share * (to.at(1 - axis) - from.at(1 - axis));
      crossing.at(axis) = edge;
      kept.push_back(crossing);
    }
  }
  return kept;
}

/// The part of a ring from `low` to `high` on one axis.
template <class Ring>
Ring part_between(const Ring& ring, std::size_t axis, double low, double high) {
  return part_beyond(part_beyond(ring, axis, low, 1), axis, high, -1);
}

}  // namespace epifront
