#include <omp.h>

#include <algorithm>
#include <cstddef>
#include <limits>

#include "support/buffer.hpp"

namespace peers {

/// The least time in which all threads read and rewrite `count` values, held as epifront holds its
/// state. No step can be faster.
extern "C" double time_one_pass(std::size_t count, int repeats) {
  epifront::Buffer state(count, 1.0);
  double* values = state.data();
  double best = std::numeric_limits<double>::max();
  for (int repeat = 0; repeat < repeats; ++repeat) {
    const double began = omp_get_wtime();
#pragma omp parallel for simd schedule(static)
    for (std::size_t index = 0; index < count; ++index) values[index] = 0.5 * values[index] + 1;
    best = std::min(best, omp_get_wtime() - began);
  }
  return best;
}

}  // namespace peers
