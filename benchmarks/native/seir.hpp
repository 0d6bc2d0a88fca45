#pragma once

/// The benchmark's equations, written by hand for the peers in C++.

#include <cstddef>

namespace peers {

inline constexpr std::ptrdiff_t fields = 4;

/// The state is S, E, I and R, each of `size` x `size` points. suite/native.py has the same layout.
struct Square {
  std::ptrdiff_t size;
  std::ptrdiff_t row_stride;
  std::ptrdiff_t field_stride;
  double spacing;
  /// How far inside the wall a ghost point's twin lies: 1 for nodes, 0 for cell centres.
  std::ptrdiff_t mirror;
};

/// Each stage is y = u + fraction dt f(y), from y = u; the last one is the next u.
struct Scheme {
  int steps;
  double dt;
  int stages;
  const double* fractions;
};

/// Calls `store(index, slope)` for every unknown in one row, in a single vectorised pass.
template <class Store>
void row_slopes(const Square& square, const double* state, std::ptrdiff_t row, const Store& store) {
  const std::ptrdiff_t size = square.size;
  const std::ptrdiff_t stride = square.row_stride;
  const std::ptrdiff_t field = square.field_stride;
  const std::ptrdiff_t below = row == 0 ? square.mirror * stride : -stride;
  const std::ptrdiff_t above = row == size - 1 ? -square.mirror * stride : stride;
  const double scale = 1 / (square.spacing * square.spacing);

  const auto point = [=](std::ptrdiff_t at, std::ptrdiff_t left, std::ptrdiff_t right)
      __attribute__((always_inline)) {
    const double* s = state + at;
    const double* e = s + field;
    const double* i = e + field;
    const double* r = i + field;
    const auto differences = [=](const double* u) {
      return u[left] + u[right] + u[below] + u[above] - 4 * *u;
    };
    const double infection = 0.9 * *s * *i / (*s + *e + *i + *r);
    const double onset = 0.25 * *e;
    const double recovery = 0.2 * *i;
    store(at, 4 * scale * differences(s) - infection);
    store(at + field, 4 * scale * differences(e) + infection - onset);
    store(at + 2 * field, scale * differences(i) + onset - recovery);
    store(at + 3 * field, 4 * scale * differences(r) + recovery);
  };

  const std::ptrdiff_t first = row * stride;
  const std::ptrdiff_t last = first + size - 1;
  point(first, square.mirror, 1);
#pragma omp simd
  for (std::ptrdiff_t at = first + 1; at < last; ++at) point(at, -1, 1);
  point(last, -1, -square.mirror);
}

}  // namespace peers
