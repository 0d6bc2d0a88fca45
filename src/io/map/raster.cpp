#include "io/map/raster.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string_view>
#include <utility>

#include "support/limits.hpp"
#include "support/messages.hpp"

namespace epifront {

double turned(double longitude, double near) {
  return longitude - 360 * std::round((longitude - near) / 360);
}

std::string describe_extent(const OGREnvelope& extent, OGRSpatialReferenceH system) {
  return fmt::format("x from {:.7g} to {:.7g} and y from {:.7g} to {:.7g} in {}", extent.MinX,
                     extent.MaxX, extent.MinY, extent.MaxY, GDAL(OSRGetName)(system));
}

Points Placement::net() const {
  constexpr int gaps = 64;
  Points points;
  for (int i = 0; i <= gaps; ++i) {
    for (int j = 0; j <= gaps; ++j) {
      const double column = static_cast<double>(columns) * i / gaps;
      const double row = static_cast<double>(rows) * j / gaps;
      points.add(x(column, row), y(column, row));
    }
  }
  return points;
}

std::string Placement::describe_extent() const {
  const Points points = net();
  OGREnvelope extent;
  for (std::size_t i = 0; i < points.x.size(); ++i) extent.Merge(points.x[i], points.y[i]);
  return epifront::describe_extent(extent, system);
}

Raster::Raster(MapFile file) : file_(std::move(file)), dataset_(file_.open(GDAL_OF_RASTER)) {
  void* const dataset = dataset_.get();
  const int bands = GDAL(GDALGetRasterCount)(dataset);
  if (bands < 1) throw file_.error("does not hold one raster; extract one with gdal_translate");
  if (bands > 1) file_.notice(fmt::format("has {} bands, of which the first is used", bands));
  band_ = GDAL(GDALGetRasterBand)(dataset, 1);
  placement_.columns = static_cast<std::size_t>(GDAL(GDALGetRasterXSize)(dataset));
  placement_.rows = static_cast<std::size_t>(GDAL(GDALGetRasterYSize)(dataset));
  is_text_ = std::string_view(GDAL(GDALGetDriverShortName)(GDAL(GDALGetDatasetDriver)(dataset))) ==
             "AAIGrid";
  check_blocks();

  placement_.system = GDAL(GDALGetSpatialRef)(dataset);
  // A file that ends inside its header would otherwise seem only to lack a coordinate system.
  if (placement_.system == nullptr) read(0, 0, 1);
  file_.check_coordinate_system(placement_.system);
  const bool placed = GDAL(GDALGetGeoTransform)(dataset, placement_.affine.data()) == CE_None;
  if (!placed || !std::isnormal(placement_.determinant()) ||
      !std::isfinite(placement_.middle_x() + placement_.middle_y())) {
    throw file_.error("does not say where its cells lie; assign that with gdal_translate -a_ullr");
  }
}

/// GDAL makes room for a whole block, in all bands, before it finds that the file is too short.
void Raster::check_blocks() const {
  int columns = 0;
  int rows = 0;
  GDAL(GDALGetBlockSize)(band_, &columns, &rows);
  const double bytes = 1.0 * columns * rows * GDAL(GDALGetRasterCount)(dataset_.get()) *
                       GDAL(GDALGetDataTypeSizeBytes)(GDAL(GDALGetRasterDataType)(band_));
  if (bytes <= limits::raster_block_bytes) return;
  throw file_.error(
      fmt::format("is stored in blocks of {}, and the limit is {}; rewrite it with gdal_translate "
                  "-co TILED=YES",
                  describe_bytes(bytes), describe_bytes(limits::raster_block_bytes)));
}

void Raster::check_size(std::size_t columns, std::size_t rows) const {
  if (columns * rows <= limits::nodes && std::max(columns, rows) <= limits::raster_side) return;
  throw file_.error(fmt::format(
      "is too large: {} by {} cells, where the limit is {} cells and {} on a side; crop it with "
      "gdal_translate -projwin",
      columns, rows, limits::nodes, limits::raster_side));
}

void Raster::read_band(GDALRasterBandH band, std::size_t row, std::size_t first, std::size_t count,
                       void* target, GDALDataType type) const {
  const auto width = static_cast<int>(count);
  const CPLErr status =
      GDAL(GDALRasterIO)(band, GF_Read, static_cast<int>(first), static_cast<int>(row), width, 1,
                         target, width, 1, type, 0, 0);
  if (status != CE_None) throw file_.damaged();
}

std::vector<double> Raster::read(std::size_t row, std::size_t first, std::size_t count) const {
  // Asked to skip past the end of an ASCII grid that is cut short, GDAL 3.6 never returns.
  for (double ignored = 0; is_text_ && rows_reached_ < row; ++rows_reached_) {
    read_band(band_, rows_reached_, 0, 1, &ignored, GDT_Float64);
  }
  std::vector<double> values(count);
  std::vector<std::uint8_t> valid(count);
  read_band(band_, row, first, count, values.data(), GDT_Float64);
  read_band(GDAL(GDALGetMaskBand)(band_), row, first, count, valid.data(), GDT_Byte);
  const double scale = GDAL(GDALGetRasterScale)(band_, nullptr);
  const double offset = GDAL(GDALGetRasterOffset)(band_, nullptr);
  for (std::size_t i = 0; i < count; ++i) {
    const double value = scale * values[i] + offset;
    values[i] = valid[i] != 0 && std::isfinite(value) ? value : std::nan("");
  }
  return values;
}

}  // namespace epifront
