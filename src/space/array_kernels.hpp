#pragma once

#include <cstddef>

namespace epifront {

/// Σ a_i b_i, in an order that depends only on `count`.
double dot(const double* a, const double* b, std::size_t count);

/// The least value whose weight is not 0, or else infinity. It reads whole vectors.
double least_inside(const double* values, const double* weights, std::size_t count);

/// The root of the sum of squares, free of overflow and underflow. It reads whole vectors.
double norm(const double* values, std::size_t count);

}  // namespace epifront
