#pragma once

#include <string>
#include <vector>

#include "io/result/hdf5.hpp"

namespace epifront {

/// Datasets of one group that can be columns side by side: their axes are among the table's.
struct StoredTable {
  /// The group's name, or `fields` for the root. A further table in a group is `GROUP/AXIS`.
  std::string name;
  hdf5::Group group;
  hdf5::Axes axes;
  std::vector<std::string> datasets;
};

std::vector<std::string> axis_names(const hdf5::Axes& axes);

std::vector<StoredTable> find_tables(const hdf5::File& file);

}  // namespace epifront
