#pragma once

#include <cstddef>
#include <span>

#include "expr/vector_tape.hpp"

namespace epifront {

/// Runs each instruction over `count` nodes, rounded up to a multiple of `vector_padding`. Returns
/// the least guarded value, or 0 if that is less.
double run_instructions(std::span<const VectorInstruction> instructions, double* const* slots,
                        const double* uniforms, std::size_t count);

}  // namespace epifront
