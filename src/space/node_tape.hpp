#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "expr/vector_tape.hpp"
#include "space/mesh.hpp"
#include "space/tally.hpp"

namespace epifront {

/// Runs a program at every node, with vectors and threads, and allocates nothing while it does.
/// It does not skip the nodes outside the domain: wrap what must be 0 there in `Mesh::masked`.
class NodeTape {
 public:
  NodeTape(const Mesh& mesh, const Program& program);

  /// `state` has an array for each state input and `stores` one for each store, which must not be
  /// among the inputs. All are as long as `mesh.stride()`, less any nodes that are `left_out` at
  /// the end. The program's views are added to `tally`. Returns the least guard, or else 0.
  double run(std::span<const double> scalars, std::span<const double* const> state,
             std::span<double* const> stores, Tally* tally = nullptr, std::size_t left_out = 0);

 private:
  struct Input {
    std::size_t state = 0;
    Buffer place;  ///< The values of an input that depends on the place alone.
  };

  const Mesh& mesh_;
  std::size_t views_;
  int threads_;
  std::vector<VectorTape> tapes_;  ///< One for each thread.
  std::vector<Input> inputs_;
  std::vector<double> least_;
};

}  // namespace epifront
