#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "io/map/raster.hpp"

namespace epifront {

/// The polygons of a vector file, moved into the coordinate system of some cells.
class Polygons {
 public:
  Polygons(MapFile file, const Placement& cells);

  /// Each polygon's value of a property, as text. An empty name stands for the only property.
  std::vector<std::string> labels(const std::string& property, const Origin& named_at) const;

  std::size_t size() const { return features_.size(); }
  /// The error for polygons that hold no cell of the domain.
  InputError apart() const;

  enum class Winner { first, last };
  /// For each cell, the number of a polygon that holds its centre, or else -1.
  std::vector<std::int32_t> rasterise(const std::vector<double>& numbers, Winner winner) const;

 private:
  MapFile file_;
  Placement cells_;
  Handle dataset_;
  OGRLayerH layer_ = nullptr;
  std::vector<Handle> features_;
  OGREnvelope extent_;  ///< In the file's own system.
};

}  // namespace epifront
