#include <gtest/gtest.h>

#include <algorithm>

#include "integrate/stability.hpp"

namespace epifront {
namespace {

TEST(Eigenvalues, AreFoundWhereTheSquaresOfTheEntriesOverflowOrUnderflow) {
  for (const double size : {1e-300, 1.0, 1e300}) {
    // Second differences on three nodes have the eigenvalues 2 - √2, 2 and 2 + √2.
    auto values = eigenvalues({2 * size, -size, 0, -size, 2 * size, -size, 0, -size, 2 * size}, 3);
    std::ranges::sort(values, {}, [](std::complex<double> value) { return value.real(); });
    for (int k = 0; k < 3; ++k) {
      EXPECT_NEAR(values.at(k).real() / size, 2 + (k - 1) * std::sqrt(2.0), 1e-13) << size;
    }
  }
}

}  // namespace
}  // namespace epifront
