#pragma once

#include <optional>

#include "epifront/case.hpp"

namespace epifront {

/// The `r0` of `analyze`, where it is cheap and one number describes the whole case: in a
/// well-mixed population, or on a grid whose local R0 is the same wherever people live. It is never
/// the spatial R0, which walls that hold a value can make smaller. It does not throw on a bad case.
std::optional<double> quick_r0(const Case& scenario);

}  // namespace epifront
