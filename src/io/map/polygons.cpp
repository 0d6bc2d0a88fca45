#include "io/map/polygons.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "io/map/reprojection.hpp"
#include "io/text/text_file.hpp"
#include "io/text/words.hpp"
#include "support/messages.hpp"

namespace epifront {
namespace {

/// Whether all of it has an area. A line or a point would claim the cells that it crosses.
bool is_surface(OGRGeometryH geometry) {
  if (GDAL(OGR_GT_Flatten)(GDAL(OGR_G_GetGeometryType)(geometry)) != wkbGeometryCollection) {
    return GDAL(OGR_G_GetDimension)(geometry) == 2;
  }
  for (int i = 0; i < GDAL(OGR_G_GetGeometryCount)(geometry); ++i) {
    if (!is_surface(GDAL(OGR_G_GetGeometryRef)(geometry, i))) return false;
  }
  return true;
}

std::vector<std::string> properties_of(OGRLayerH layer) {
  OGRFeatureDefnH definition = GDAL(OGR_L_GetLayerDefn)(layer);
  std::vector<std::string> names;
  for (int i = 0; i < GDAL(OGR_FD_GetFieldCount)(definition); ++i) {
    names.emplace_back(GDAL(OGR_Fld_GetNameRef)(GDAL(OGR_FD_GetFieldDefn)(definition, i)));
  }
  return names;
}

}  // namespace

Polygons::Polygons(MapFile file, const Placement& cells)
    : file_(std::move(file)), cells_(cells), dataset_(file_.open(GDAL_OF_VECTOR)) {
  const int layers = GDAL(GDALDatasetGetLayerCount)(dataset_.get());
  if (layers != 1) {
    throw file_.error(fmt::format("has {} layers, not one; extract one with ogr2ogr", layers));
  }
  layer_ = GDAL(GDALDatasetGetLayer)(dataset_.get(), 0);
  OGRSpatialReferenceH system = GDAL(OGR_L_GetSpatialRef)(layer_);
  file_.check_coordinate_system(system);
  const Reprojection reprojection(file_, system, cells_);

  while (true) {
    GDAL(CPLErrorReset)();
    Handle feature(GDAL(OGR_L_GetNextFeature)(layer_), GDAL(OGR_F_Destroy));
    if (GDAL(CPLGetLastErrorType)() >= CE_Failure) throw file_.damaged();
    if (!feature) break;
    OGRGeometryH geometry = GDAL(OGR_F_GetGeometryRef)(feature.get());
    if (geometry == nullptr) continue;
    if (!is_surface(geometry)) {
      throw file_.error(fmt::format("has a {}, where only polygons can enclose cells",
                                    GDAL(OGR_G_GetGeometryName)(geometry)));
    }
    OGREnvelope extent;
    GDAL(OGR_G_GetEnvelope)(geometry, &extent);
    if (GDAL(OGR_G_IsEmpty)(geometry) == 0) extent_.Merge(extent);
    reprojection.apply(feature.get());
    features_.push_back(std::move(feature));
  }
  if (features_.empty()) throw file_.error("has no polygons");
}

InputError Polygons::apart() const {
  return file_.error(fmt::format(
      "does not overlap the grid, as no polygon holds the centre of a cell with data: it covers "
      "{}, and the grid covers {}",
      describe_extent(extent_, GDAL(OGR_L_GetSpatialRef)(layer_)), cells_.describe_extent()));
}

std::vector<std::string> Polygons::labels(const std::string& property,
                                          const Origin& named_at) const {
  const std::vector<std::string> known = properties_of(layer_);
  if (known.empty()) throw file_.error("has no properties to label its polygons with");
  if (property.empty() && known.size() > 1) {
    throw InputError(named_at, fmt::format("name the property that labels the regions: one of {}",
                                           fmt::join(known, ", ")));
  }
  const auto found = property.empty() ? known.begin() : std::ranges::find(known, property);
  if (found == known.end()) throw InputError(named_at, unknown_name("property", property, known));

  std::vector<std::string> labels;
  for (const Handle& feature : features_) {
    const char* bytes =
        GDAL(OGR_F_GetFieldAsString)(feature.get(), static_cast<int>(found - known.begin()));
    // A shapefile need not say how its text is encoded.
    labels.emplace_back(trimmed(decode_text(bytes, file_.path.string()).content));
    if (labels.back().empty()) {
      throw file_.error(
          fmt::format("has no '{}' for its polygon number {}", *found, labels.size()));
    }
  }
  return labels;
}

std::vector<std::int32_t> Polygons::rasterise(const std::vector<double>& numbers,
                                              Winner winner) const {
  std::vector<OGRGeometryH> geometries;
  for (const Handle& feature : features_) {
    geometries.push_back(GDAL(OGR_F_GetGeometryRef)(feature.get()));
  }
  std::vector<double> values = numbers;
  if (winner == Winner::first) {
    std::ranges::reverse(geometries);
    std::ranges::reverse(values);
  }

  // GDAL draws straight into this array.
  std::vector<std::int32_t> of_cell(cells_.columns * cells_.rows, -1);
  const Handle canvas(
      GDAL(GDALCreate)(GDAL(GDALGetDriverByName)("MEM"), "", static_cast<int>(cells_.columns),
                       static_cast<int>(cells_.rows), 0, GDT_Int32, nullptr),
      GDAL(GDALClose));
  const std::string address = fmt::format("DATAPOINTER={}", fmt::ptr(of_cell.data()));
  const std::array<const char*, 2> options{address.c_str()};
  GDAL(GDALAddBand)(canvas.get(), GDT_Int32, const_cast<char**>(options.data()));

  // Longitudes may run from 0 to 360 in one file and from -180 to 180 in the other.
  for (const double turn : {-360.0, 360.0, 0.0}) {
    if (turn != 0 && !cells_.geographic()) continue;
    std::array<double, 6> affine = cells_.affine;
    affine[0] += turn;
    GDAL(GDALSetGeoTransform)(canvas.get(), affine.data());
    int band = 1;
    const CPLErr status = GDAL(GDALRasterizeGeometries)(
        canvas.get(), 1, &band, static_cast<int>(geometries.size()), geometries.data(), nullptr,
        nullptr, values.data(), nullptr, nullptr, nullptr);
    if (status != CE_None) throw file_.damaged();
  }
  return of_cell;
}

}  // namespace epifront
