#pragma once

#include <filesystem>

#include "epifront/case.hpp"

namespace epifront {

/// Reads the tables that a case names. Relative paths start at `folder`.
///
/// Each TableSchedule with a `source.path` gets its `times`, `values` and `dated`. A Fit with a
/// `source.path` gets its `times`, `dated`, `regions`, `lines` and each observed column's `values`.
/// Errors are located through `scenario.origins`, and what the user should know is added to
/// `scenario.notices`.
void load_tables(Case& scenario, const std::filesystem::path& folder);

}  // namespace epifront
