#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "io/map/gdal.hpp"

namespace epifront {

/// The longitude of the same meridian that is nearest to `near`.
double turned(double longitude, double near);

/// Such as "x from 8.5 to 11.4 and y from 44.7 to 46.6 in WGS 84".
std::string describe_extent(const OGREnvelope& extent, OGRSpatialReferenceH system);

/// Where a raster's cells lie. Cell coordinates count columns and rows, and are whole at corners.
struct Placement {
  /// GDAL's geotransform g: x = g0 + g1 column + g2 row, y = g3 + g4 column + g5 row.
  std::array<double, 6> affine{};
  std::size_t columns = 0;
  std::size_t rows = 0;
  OGRSpatialReferenceH system = nullptr;  ///< Belongs to a Raster.

  bool geographic() const { return GDAL(OSRIsGeographic)(system) != 0; }
  double determinant() const { return affine[1] * affine[5] - affine[2] * affine[4]; }
  double x(double column, double row) const {
    return affine[0] + affine[1] * column + affine[2] * row;
  }
  double y(double column, double row) const {
    return affine[3] + affine[4] * column + affine[5] * row;
  }
  double column(double at_x, double at_y) const {
    return (affine[5] * (at_x - affine[0]) - affine[2] * (at_y - affine[3])) / determinant();
  }
  double row(double at_x, double at_y) const {
    return (affine[1] * (at_y - affine[3]) - affine[4] * (at_x - affine[0])) / determinant();
  }
  double middle_x() const {
    return x(static_cast<double>(columns) / 2, static_cast<double>(rows) / 2);
  }
  double middle_y() const {
    return y(static_cast<double>(columns) / 2, static_cast<double>(rows) / 2);
  }
  /// 65 by 65 points that cover the cells, out to their edges.
  Points net() const;
  std::string describe_extent() const;
};

/// The first band of a raster file.
class Raster {
 public:
  /// Reads only the header. Throws InputError.
  explicit Raster(MapFile file);

  const MapFile& file() const { return file_; }
  const Placement& placement() const { return placement_; }

  /// Part of a row, with the file's scale and offset applied, and NaN where it has no data.
  std::vector<double> read(std::size_t row, std::size_t first, std::size_t count) const;
  /// Throws if reading this many cells is past the limit.
  void check_size(std::size_t columns, std::size_t rows) const;

 private:
  void check_blocks() const;
  void read_band(GDALRasterBandH band, std::size_t row, std::size_t first, std::size_t count,
                 void* target, GDALDataType type) const;

  MapFile file_;
  Handle dataset_;
  GDALRasterBandH band_ = nullptr;
  Placement placement_;
  bool is_text_ = false;
  mutable std::size_t rows_reached_ = 0;  ///< In a text file.
};

}  // namespace epifront
