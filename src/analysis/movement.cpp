#include "analysis/movement.hpp"

#include "space/stencil.hpp"

namespace epifront::analysis {

Movement::Movement(const Epidemic& epidemic, const Values& state)
    : epidemic_(epidemic),
      state_(state.begin(), state.end()),
      media_(epidemic, state_.data()),
      walls_(epidemic),
      pinned_(state.size()) {
  for (const WallNodes& side : walls_.sides()) {
    if (!side.is_pinned()) continue;
    for (const std::size_t node : side.nodes()) {
      pinned_[side.field() * epidemic.mesh.stride() + node] = true;
    }
  }
}

void Movement::update(const Values& state) {
  if (!media_.reads(reads_state)) return;
  state_.assign(state.begin(), state.end());
  media_.update(epidemic_.start(), state_.data());
}

void Movement::add_matrix(std::size_t field, std::vector<MatrixEntry>& entries) const {
  const std::size_t first = field * epidemic_.mesh.stride();
  for (const auto& [row, column, value] : diffusion_matrix(epidemic_.mesh, media_[field])) {
    entries.push_back({first + row, first + column, value});
  }
}

void Movement::drop_pinned(std::vector<MatrixEntry>& entries) const {
  std::erase_if(entries,
                [&](const auto& entry) { return pinned_[entry.row] || pinned_[entry.column]; });
}

}  // namespace epifront::analysis
