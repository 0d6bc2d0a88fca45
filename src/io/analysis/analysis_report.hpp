#pragma once

#include <optional>
#include <vector>

#include "epifront/analysis.hpp"
#include "io/report/json.hpp"

namespace epifront {

struct MapRange {
  double min = 0;
  double max = 0;
};

/// Leaves out NaN, and gives nothing if that is all there is.
std::optional<MapRange> range_of(const std::vector<double>& map);

/// What `epifront analyze --json` prints. The maps are reduced to their ranges.
Json analysis_report(const Analysis& analysis, const AnalysisOptions& options);

}  // namespace epifront
