#pragma once

#include <string>
#include <vector>

#include "model/model.hpp"
#include "space/mesh.hpp"

namespace epifront {

/// A model on its mesh. A state is one array of whole fields, `mesh.stride()` apart.
struct Problem {
  explicit Problem(Case scenario) : model(std::move(scenario)), mesh(model) {}

  std::size_t fields() const { return model.fields.size(); }
  std::size_t state_size() const { return fields() * mesh.stride(); }

  Model model;
  Mesh mesh;
};

/// The state that `[initial]` describes, before any wall sets its value. Throws InputError.
Buffer initial_state(const Problem& problem);

/// Warns of counts outside the domain, and throws InputError for a missing value inside it. Call it
/// after `initial_state`, which may read more rasters.
std::vector<std::string> check_rasters(const Problem& problem);

}  // namespace epifront
