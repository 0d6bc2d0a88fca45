#pragma once

#include <vector>

#include "analysis/epidemic.hpp"
#include "space/media.hpp"
#include "space/walls.hpp"

namespace epifront::analysis {

/// Diffusion and walls, with time held at its start. Its arrays and matrices index whole states.
class Movement {
 public:
  /// Throws InputError if a coefficient or a wall is wrong.
  Movement(const Epidemic& epidemic, const Values& state);

  const Media& media() const { return media_; }
  Walls& walls() { return walls_; }
  /// Whether a wall holds this value of the state.
  bool is_pinned(std::size_t index) const { return pinned_[index]; }
  /// Evaluates the coefficients that depend on the state anew.
  void update(const Values& state);
  /// Adds one field's diffusion, as if no wall held a value.
  void add_matrix(std::size_t field, std::vector<MatrixEntry>& entries) const;
  /// Leaves the entries that act on a change of the state, which is 0 wherever it is pinned.
  void drop_pinned(std::vector<MatrixEntry>& entries) const;

 private:
  const Epidemic& epidemic_;
  Buffer state_;
  Media media_;
  Walls walls_;
  std::vector<bool> pinned_;
};

}  // namespace epifront::analysis
