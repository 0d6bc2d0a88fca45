#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "epifront/case.hpp"

namespace epifront {

/// A parameter to estimate. The search moves along asinh(value / unit): like a logarithm, it gives
/// 1e-9 and 0.2 the same footing, and unlike one it can reach and pass zero.
struct FreeParameter {
  std::string name;
  double start = 0;
  double min = 0;  ///< Infinite without a bound.
  double max = 0;
  double unit = 1;

  double coordinate(double value) const { return std::asinh(value / unit); }
  /// The value a step along the coordinate from another; exactly the bound, if the step passes it.
  double moved(double value, double step) const;
  /// The derivative of the value along the coordinate.
  double stretch(double value) const { return std::hypot(value, unit); }
  /// A start, for a fraction between 0 and 1: within the bounds, or failing those near `start`.
  double alternative(double fraction) const;
  bool is_bound(double value) const { return value == min || value == max; }
};

/// Throws InputError unless each is a constant parameter of the case, and within its bounds.
std::vector<FreeParameter> free_parameters(const Case& scenario);

}  // namespace epifront
