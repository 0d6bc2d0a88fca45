// Any text is refused with an InputError, or else gives a case that reads back as itself and, if it
// is small, can start to run.

#include <cmath>

#include "epifront/case_file.hpp"
#include "integrate/simulation.hpp"
#include "io/case/fingerprint.hpp"
#include "io/map/load_maps.hpp"
#include "io/table/load_tables.hpp"
#include "require.hpp"

namespace epifront {

// These stand in for the real loaders, so that no path that the fuzzer invents is ever opened.
void load_tables(Case& /*scenario*/, const std::filesystem::path& /*folder*/) {}
void load_maps(Case& /*scenario*/, const std::filesystem::path& /*folder*/) {}

namespace {

void read_back(const Case& scenario) {
  const std::string text = format_case(scenario);
  try {
    require(differences(fingerprint(scenario), fingerprint(parse_case(text))).empty(),
            "a case reads back as itself:\n" + text);
  } catch (const InputError& error) {
    require(false, std::string("a written case can be read: ") + error.what() + "\n" + text);
  }
}

/// The grids of the seeds would take most of the time.
void shrink(Grid& grid) {
  for (Axis& axis : grid.axes) {
    if (axis.intervals > 20) axis.intervals = 1 + axis.intervals % 20;
  }
}

void try_case(std::string_view text) {
  try {
    Case scenario = parse_case(text);
    read_back(scenario);
    shrink(scenario.grid);
    Simulation simulation(scenario);
    require(
        simulation.equations().size() == scenario.compartments.size() + scenario.variables.size(),
        "each field has an equation");
    Observer observer;
    simulation.advance(observer);
    require(std::isfinite(simulation.time()), "the time is finite");
  } catch (const Error&) {
    // A refusal is a right answer.
  }
}

}  // namespace
}  // namespace epifront

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  epifront::try_case({data, size});
  return 0;
}
