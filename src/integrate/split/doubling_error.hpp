#pragma once

#include <cstddef>
#include <vector>

#include "space/array_kernels.hpp"
#include "space/problem.hpp"
#include "support/archive.hpp"

namespace epifront {

/// Estimates the error of two steps from one of twice their size. Each field is measured against
/// its own largest value, so the few infected in a trough count as much as the many at a peak.
class DoublingError {
 public:
  explicit DoublingError(const Problem& problem);

  double measure(const double* before, const double* coarse, const double* fine);
  /// Call this with the steps that have been accepted.
  void grow_older(std::size_t steps);
  void transfer(Archive& archive) { archive.numbers("auto_ages", ages_); }

 private:
  struct Sizes {
    double before = 0;
    Difference after;
  };

  std::vector<Sizes> compare_fields(const double* before, const double* coarse,
                                    const double* fine) const;

  const Problem& problem_;
  std::vector<double> ages_;  ///< The steps since each field was last empty.
};

}  // namespace epifront
