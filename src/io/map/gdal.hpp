#pragma once

#include <cpl_http.h>
#include <gdal.h>
#include <gdal_alg.h>
#include <ogr_api.h>
#include <ogr_srs_api.h>

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "epifront/error.hpp"

namespace epifront {

/// The shared library, and one of its functions. Loading takes 80 ms, so it waits for a map.
void* gdal_function(const char* name);

/// A function of GDAL's C interface, with the type that its header declares.
#define GDAL(name)                                                                          \
  ([] {                                                                                     \
    static const auto function = reinterpret_cast<decltype(&::name)>(gdal_function(#name)); \
    return function;                                                                        \
  }())

/// Owns one of GDAL's objects.
using Handle = std::unique_ptr<void, std::function<void(void*)>>;

/// While one lives, GDAL prints nothing and fetches nothing on this thread.
class GdalSession {
 public:
  /// Throws InputError, at `needed_by`, if GDAL is not installed.
  explicit GdalSession(const Origin& needed_by);
  ~GdalSession();
  GdalSession(const GdalSession&) = delete;
  GdalSession& operator=(const GdalSession&) = delete;
  GdalSession(GdalSession&&) = delete;
  GdalSession& operator=(GdalSession&&) = delete;
};

/// A file that a case names, and where to report on it.
struct MapFile {
  std::filesystem::path path;
  Origin origin;
  std::vector<std::string>* notices = nullptr;

  /// `problem` continues a sentence that starts with the file's name.
  InputError error(const std::string& problem) const;
  void notice(const std::string& text) const { notices->emplace_back(error(text).what()); }
  /// An error for a file that GDAL failed to read, with GDAL's reason.
  InputError damaged() const;

  /// Opens a local file of a plain format. `kind` is GDAL_OF_RASTER or GDAL_OF_VECTOR.
  Handle open(unsigned kind) const;
  /// Throws unless the system is in degrees or projected.
  void check_coordinate_system(OGRSpatialReferenceH system) const;
  /// Empty if the systems are the same.
  Handle transformation(OGRSpatialReferenceH from, OGRSpatialReferenceH to) const;
};

/// Points as two arrays, as GDAL wants them.
struct Points {
  std::vector<double> x;
  std::vector<double> y;

  void add(double at_x, double at_y) {
    x.push_back(at_x);
    y.push_back(at_y);
  }
  /// A point that the new system cannot show becomes NaN.
  void transform(const Handle& transformation);
};

}  // namespace epifront
