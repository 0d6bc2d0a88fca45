#pragma once

#include <cstddef>

namespace epifront {

/// Σ a_i b_i, in an order that depends only on `count`.
double dot(const double* a, const double* b, std::size_t count);

/// The least value whose weight is not 0, or else infinity. It reads whole vectors.
double least_inside(const double* values, const double* weights, std::size_t count);

struct Difference {
  double largest = 0;    ///< Of abs(a - b). Infinite if one is not a number.
  double magnitude = 0;  ///< The largest abs(a).
};

/// It reads whole vectors.
Difference compare(const double* a, const double* b, std::size_t count);

}  // namespace epifront
