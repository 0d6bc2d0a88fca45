#pragma once

#include "integrate/simulation.hpp"

namespace epifront {

/// The simulation that `run` performs: a well-mixed epidemic gets its effective reproduction
/// number as a derived series. Throws InputError.
Simulation prepare_simulation(const Case& scenario, SimulationOptions options = {});

}  // namespace epifront
