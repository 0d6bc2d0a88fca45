#pragma once

/// What `epifront converge`, `fit` and `sweep` say under `--json`.

#include "epifront/converge.hpp"
#include "epifront/fit.hpp"
#include "epifront/sweep.hpp"
#include "io/report/json.hpp"

namespace epifront {

Json convergence_report(const Convergence& convergence);
Json fit_report(const FitResult& result);
Json sweep_report(const SweepSummary& summary);

}  // namespace epifront
