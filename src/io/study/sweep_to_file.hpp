#pragma once

#include "epifront/sweep.hpp"
#include "study/sweep/helpers.hpp"

namespace epifront {

/// The public `sweep`, with other processes to share the members.
SweepSummary sweep(const Case& scenario, const std::filesystem::path& output,
                   const SweepOptions& options, Monitor& monitor, Helpers& helpers);

}  // namespace epifront
