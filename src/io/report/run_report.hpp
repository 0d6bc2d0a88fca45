#pragma once

#include "epifront/run.hpp"
#include "io/report/json.hpp"

namespace epifront {

/// What `epifront run --json` says about a run.
Json run_report(const Summary& summary);

}  // namespace epifront
