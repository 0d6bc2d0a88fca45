#include "study/prepare.hpp"

#include "analysis/effective.hpp"

namespace epifront {

Simulation prepare_simulation(const Case& scenario, SimulationOptions options) {
  if (auto series = analysis::effective_reproduction_number(scenario)) {
    options.derived.push_back(*std::move(series));
  }
  return Simulation(scenario, std::move(options));
}

Summary run(const Case& scenario, Observer& observer) {
  return prepare_simulation(scenario).finish(observer);
}

}  // namespace epifront
