#pragma once

#include <optional>

#include "epifront/case.hpp"
#include "integrate/simulation.hpp"

namespace epifront {

/// The `r0` of `analyze`, where it is cheap and one number describes the whole case: in a
/// well-mixed population, or on a grid whose local R0 is the same wherever people live. It is never
/// the spatial R0, which walls that hold a value can make smaller. It does not throw on a bad case.
std::optional<double> quick_r0(const Case& scenario);

/// The effective reproduction number of a well-mixed epidemic: the R0 that would hold if the state
/// of the moment stayed as it is. It is NaN where that is not defined.
std::optional<DerivedSeries> effective_reproduction_number(const Case& scenario);

}  // namespace epifront
