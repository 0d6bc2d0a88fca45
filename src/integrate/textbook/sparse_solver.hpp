#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>

#include "space/media.hpp"

namespace epifront {

/// Solves (I - M) x = b by sparse elimination. It pivots on the diagonal where it can, so that
/// with diffusion alone each value keeps its relative accuracy.
class SparseSolver {
 public:
  SparseSolver();
  SparseSolver(SparseSolver&&) noexcept;
  ~SparseSolver();

  /// Takes the entries of M. Returns false if I - M is singular.
  [[nodiscard]] bool factor(std::size_t size, std::span<const MatrixEntry> entries);
  /// Turns b into x.
  void solve(std::span<double> values) const;

 private:
  struct Factors;
  std::unique_ptr<Factors> factors_;
};

/// Throws InputError, at `key`, if the factors of so many systems, each with `coupled` unknowns at
/// every node, would not fit in memory.
void require_memory_for_factors(const Problem& problem, std::size_t systems, std::size_t coupled,
                                const std::string& key);

}  // namespace epifront
