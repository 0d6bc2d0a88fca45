#pragma once

#include <optional>
#include <span>

#include "analysis/next_generation.hpp"

namespace epifront::analysis {

/// The speed of a front that is pulled by its leading edge, where I' = D I_xx + J I: the minimum
/// over λ > 0 of s(λ² D + J) / λ, with s the leading eigenvalue. Nothing if the infected do not
/// grow.
std::optional<double> front_speed(const DenseMatrix& jacobian, std::span<const double> diffusion);

/// At each node of a disease-free state, the speed that a front would have if every place were like
/// that node. NaN where there is none.
Values local_front_speeds(const Epidemic& epidemic, Linearization& linearization,
                          const Values& state, const Progress& progress);

}  // namespace epifront::analysis
