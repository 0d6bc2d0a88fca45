#pragma once

#include <string>

#include "epifront/analysis.hpp"

namespace epifront::cli {

/// All that `epifront analyze` tells a reader.
std::string format_analysis(const Analysis& analysis, const AnalysisOptions& options,
                            const Case& scenario);

}  // namespace epifront::cli
