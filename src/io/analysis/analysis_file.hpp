#pragma once

#include <filesystem>
#include <vector>

#include "epifront/analysis.hpp"
#include "io/result/output_file.hpp"

namespace epifront {

/// Stores the maps of an analysis that has them, and returns the files written.
std::vector<std::filesystem::path> write_analysis(OutputFile& output, const Case& scenario,
                                                  const Analysis& analysis);

}  // namespace epifront
