#include "io/result/stored_grid.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <limits>

namespace epifront {
namespace {

constexpr double missing = std::numeric_limits<double>::quiet_NaN();

std::string projected_unit(const Map& map) {
  if (map.kilometres_per_unit == 1) return "km";
  if (map.kilometres_per_unit == 1e-3) return "m";
  return fmt::format("{} m", 1000 * map.kilometres_per_unit);
}

/// The names of the CF conventions, by which GDAL and xarray know a map. Their `axis` attribute is
/// left out, because it makes ParaView draw a sphere.
void describe_map_axes(const Map& map, const hdf5::Dataset& x, const hdf5::Dataset& y) {
  x.set_text("standard_name", map.geographic ? "longitude" : "projection_x_coordinate");
  y.set_text("standard_name", map.geographic ? "latitude" : "projection_y_coordinate");
  x.set_text("units", map.geographic ? "degrees_east" : projected_unit(map));
  y.set_text("units", map.geographic ? "degrees_north" : projected_unit(map));
}

void add_coordinate_system(const hdf5::Group& group, const Map& map) {
  const hdf5::Dataset crs = group.add_integers("crs", {}, std::array<std::int64_t, 1>{});
  crs.set_text("crs_wkt", map.coordinate_system);
  crs.set_text("spatial_ref", map.coordinate_system);  // GDAL's name for it.
}

}  // namespace

StoredGrid::StoredGrid(const hdf5::Group& group, const Grid& grid, std::span<const double> x,
                       std::span<const double> y, std::span<const double> weight)
    : group_(group),
      weight_(weight),
      is_map_(grid.map && !y.empty()),
      has_outside_(std::find(weight.begin(), weight.end(), 0.0) != weight.end()) {
  if (!y.empty()) axes_.push_back(group.add_axis("y", y));
  if (!x.empty()) axes_.push_back(group.add_axis("x", x));
  const std::array everybody{1.0};
  const hdf5::Dataset weights = group.add_numbers("weight", axes_, x.empty() ? everybody : weight);
  if (!is_map_) return;
  describe_map_axes(*grid.map, axes_[1], axes_[0]);
  add_coordinate_system(group, *grid.map);
  weights.set_text("units", "km2");
  describe(weights);
}

hdf5::Dataset StoredGrid::add_field(const std::string& name, std::span<const double> values) const {
  std::vector<double> scratch;
  hdf5::Dataset field = group_.add_numbers(name, axes_, masked(values, 0, scratch));
  describe(field);
  return field;
}

void StoredGrid::describe(const hdf5::Dataset& field) const {
  if (is_map_ || has_outside_) field.set_number("_FillValue", missing);
  if (!is_map_) return;
  field.set_text("grid_mapping", "crs");
  field.set_text("coordinates", "crs");  // So that xarray keeps it with each field.
}

std::span<const double> StoredGrid::masked(std::span<const double> values, std::size_t first,
                                           std::vector<double>& scratch) const {
  if (!has_outside_) return values;
  scratch.resize(values.size());
  for (std::size_t node = 0; node < values.size(); ++node) {
    const double value = values[node];
    scratch[node] = weight_[first + node] == 0 ? missing : value;
  }
  return scratch;
}

}  // namespace epifront
