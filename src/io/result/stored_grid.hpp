#pragma once

#include <span>
#include <string>

#include "epifront/case.hpp"
#include "io/result/hdf5.hpp"

namespace epifront {

/// A grid in a result: `x`, `y`, `weight` and a map's `crs`, and the fields that lie on it.
class StoredGrid {
 public:
  /// Writes the grid. An axis that it lacks is empty. `weight` must outlive this object.
  StoredGrid(const hdf5::Group& group, const Grid& grid, std::span<const double> x,
             std::span<const double> y, std::span<const double> weight);

  /// y and x, x alone, or none.
  const hdf5::Axes& axes() const { return axes_; }

  /// Writes a field without a time axis, with NaN outside the domain.
  hdf5::Dataset add_field(const std::string& name, std::span<const double> values) const;

  /// Ties a field to the coordinate system, and marks NaN as its missing value.
  void describe(const hdf5::Dataset& field) const;
  /// The values of the nodes from `first` on, with NaN outside the domain. They are copied, to
  /// `scratch`, only if the grid has such nodes.
  std::span<const double> masked(std::span<const double> values, std::size_t first,
                                 std::vector<double>& scratch) const;

 private:
  hdf5::Group group_;
  hdf5::Axes axes_;
  std::span<const double> weight_;
  bool is_map_;
  bool has_outside_;
};

}  // namespace epifront
