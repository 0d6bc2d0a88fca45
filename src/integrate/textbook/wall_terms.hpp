#pragma once

/// What one side does to one field. The arrays are that field's alone.

#include <cstddef>
#include <vector>

#include "space/walls.hpp"

namespace epifront {

/// Sets the side's Dirichlet values, and returns what that added to the field's total.
inline double hold_values(WallNodes& side, const Mesh& mesh, double time, double* u) {
  double added = 0;
  const double* value = side.values(time).data();
  for (const std::size_t node : side.nodes()) {
    added += mesh.weights()[node] * (*value - u[node]);
    u[node] = *value++;
  }
  return added;
}

/// target += factor × what the side's flux adds to du/dt, over `inertia` if there is one. Returns
/// what came in.
inline double add_flux(WallNodes& side, const Mesh& mesh, double time, double factor,
                       double* target, const double* inertia = nullptr) {
  double added = 0;
  const double* value = side.values(time).data();
  for (const std::size_t node : side.nodes()) {
    const double change = factor * *value++;
    added += mesh.weights()[node] * change;
    target[node] += inertia != nullptr ? change / inertia[node] : change;
  }
  return added;
}

/// For each node, whether a wall holds this field's value there.
inline std::vector<bool> pinned_nodes(Walls& walls, const Mesh& mesh, std::size_t field) {
  std::vector<bool> pinned(mesh.size());
  for (const WallNodes& side : walls.sides()) {
    if (side.field() != field || !side.is_pinned()) continue;
    for (const std::size_t node : side.nodes()) pinned[node] = true;
  }
  return pinned;
}

}  // namespace epifront
