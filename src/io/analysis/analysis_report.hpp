#pragma once

#include "epifront/analysis.hpp"
#include "io/report/json.hpp"

namespace epifront {

/// What `epifront analyze --json` prints. The maps are reduced to their ranges.
Json analysis_report(const Analysis& analysis, const AnalysisOptions& options);

}  // namespace epifront
