#include "io/map/reprojection.hpp"

#include <algorithm>
#include <cmath>

#include "io/map/clipping.hpp"
#include "io/map/overlap.hpp"

namespace epifront {
namespace {

/// The pieces into which an edge as long as the surroundings is divided.
constexpr double pieces = 1000;

Handle owned(OGRGeometryH geometry) {
  return {geometry, GDAL(OGR_G_DestroyGeometry)};
}

/// The margin is wider than the net's gaps, in which an edge may bulge or a pole may lie.
OGREnvelope box_around(const Points& net, bool geographic) {
  OGREnvelope box;
  for (std::size_t i = 0; i < net.x.size(); ++i) {
    if (std::isnan(net.x[i])) continue;
    const bool turn = geographic && box.IsInit() != 0;
    box.Merge(turn ? turned(net.x[i], (box.MinX + box.MaxX) / 2) : net.x[i], net.y[i]);
  }
  if (box.IsInit() == 0) return box;
  const double wider = (box.MaxX - box.MinX) / 16;
  const double higher = (box.MaxY - box.MinY) / 16;
  box.Merge(box.MinX - wider, box.MinY - higher);
  box.Merge(box.MaxX + wider, box.MaxY + higher);
  return box;
}

std::vector<Corner> corners_within(OGRGeometryH ring, const OGREnvelope& box) {
  std::vector<Corner> corners;
  for (int i = 0; i < GDAL(OGR_G_GetPointCount)(ring); ++i) {
    corners.push_back({GDAL(OGR_G_GetX)(ring, i), GDAL(OGR_G_GetY)(ring, i)});
  }
  return part_between(part_between(corners, 0, box.MinX, box.MaxX), 1, box.MinY, box.MaxY);
}

/// GDAL's own intersection refuses rings that cross themselves, as those of real borders often do.
Handle part_within(OGRGeometryH polygon, const OGREnvelope& box) {
  Handle part = owned(GDAL(OGR_G_CreateGeometry)(wkbPolygon));
  for (int i = 0; i < GDAL(OGR_G_GetGeometryCount)(polygon); ++i) {
    const std::vector<Corner> corners = corners_within(GDAL(OGR_G_GetGeometryRef)(polygon, i), box);
    if (corners.empty()) continue;
    OGRGeometryH ring = GDAL(OGR_G_CreateGeometry)(wkbLinearRing);
    for (const auto& [x, y] : corners) GDAL(OGR_G_AddPoint_2D)(ring, x, y);
    GDAL(OGR_G_AddGeometryDirectly)(part.get(), ring);
  }
  GDAL(OGR_G_CloseRings)(part.get());
  return part;
}

/// Lets longitudes run on past 180, where they would jump and draw an edge round the globe.
void join_longitudes(OGRGeometryH polygon) {
  double longitude = GDAL(OGR_G_GetX)(GDAL(OGR_G_GetGeometryRef)(polygon, 0), 0);
  for (int index = 0; index < GDAL(OGR_G_GetGeometryCount)(polygon); ++index) {
    OGRGeometryH ring = GDAL(OGR_G_GetGeometryRef)(polygon, index);
    for (int i = 0; i < GDAL(OGR_G_GetPointCount)(ring); ++i) {
      longitude = turned(GDAL(OGR_G_GetX)(ring, i), longitude);
      GDAL(OGR_G_SetPoint_2D)(ring, i, longitude, GDAL(OGR_G_GetY)(ring, i));
    }
  }
}

}  // namespace

Reprojection::Reprojection(const MapFile& file, OGRSpatialReferenceH system, const Placement& cells)
    : transformation_(file.transformation(system, cells.system)), to_degrees_(cells.geographic()) {
  const bool geographic = GDAL(OSRIsGeographic)(system) != 0;
  Points net = cells.net();
  net.transform(file.transformation(cells.system, system));
  const OGREnvelope box = box_around(net, geographic);
  for (const double turn : {-360.0, 360.0, 0.0}) {
    if (box.IsInit() == 0 || (turn != 0 && !geographic)) continue;
    surroundings_.push_back(box);
    surroundings_.back().MinX += turn;
    surroundings_.back().MaxX += turn;
  }
}

void Reprojection::apply(OGRFeatureH feature) const {
  if (!transformation_) return;
  const Handle surface =
      owned(GDAL(OGR_G_GetLinearGeometry)(GDAL(OGR_F_GetGeometryRef)(feature), 0, nullptr));
  Handle parts = owned(GDAL(OGR_G_CreateGeometry)(wkbMultiPolygon));
  add_parts(surface.get(), parts.get());
  GDAL(OGR_F_SetGeometryDirectly)(feature, parts.release());
}

void Reprojection::add_parts(OGRGeometryH surface, OGRGeometryH parts) const {
  if (GDAL(OGR_GT_IsSubClassOf)(GDAL(OGR_G_GetGeometryType)(surface), wkbCurvePolygon) == 0) {
    for (int i = 0; i < GDAL(OGR_G_GetGeometryCount)(surface); ++i) {
      add_parts(GDAL(OGR_G_GetGeometryRef)(surface, i), parts);
    }
    return;
  }
  for (const OGREnvelope& box : surroundings_) {
    const Handle part = part_within(surface, box);
    if (GDAL(OGR_G_IsEmpty)(part.get()) != 0) continue;
    GDAL(OGR_G_Segmentize)(part.get(), std::max(box.MaxX - box.MinX, box.MaxY - box.MinY) / pieces);
    if (GDAL(OGR_G_Transform)(part.get(), transformation_.get()) != OGRERR_NONE) continue;
    if (to_degrees_) join_longitudes(part.get());
    GDAL(OGR_G_AddGeometry)(parts, part.get());
  }
}

}  // namespace epifront
