#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "model/model.hpp"
#include "support/buffer.hpp"

namespace epifront {

/// One direction of the grid. Along line j, diffusion is
/// widths_k du_k/dt = line_scales_j Σ openings_face D_face (u_neighbour - u_k).
struct MeshAxis {
  std::vector<double> nodes{0};     ///< In the case's coordinates.
  std::vector<double> widths{1};    ///< A cell's weight is the product of its widths.
  std::vector<double> openings{0};  ///< Of the face after each node; 0 after the last.
  std::vector<double> line_scales{1};
  std::size_t stride = 1;  ///< From a node to the next along the axis.

  std::size_t size() const { return nodes.size(); }
};

/// The nodes of a case, with x running fastest. An axis that the case lacks has one node, so a
/// well-mixed population is one node of weight 1.
class Mesh {
 public:
  /// Throws InputError. The model must outlive the mesh.
  explicit Mesh(const Model& model);

  std::size_t dimensions() const { return dimensions_; }
  const MeshAxis& axis(std::size_t index) const { return axes_.at(index); }
  const MeshAxis& across(std::size_t index) const { return axes_.at(1 - index); }
  std::size_t size() const { return axes_[0].size() * axes_[1].size(); }
  /// The length of a field's array. The values after `size()` are padding, and are kept at 0.
  std::size_t stride() const { return padded(size()) + vector_padding; }
  /// Each node's length or area; 0 outside the domain.
  const Buffer& weights() const { return weights_; }
  bool is_masked() const { return masked_; }
  /// The length of a wall beside the end of one line; 1 unless the mesh is a plane.
  double wall_length(Side side, std::size_t line) const;
  /// `value` inside the domain and 0 outside.
  Expr masked(Expr value) const;

  std::size_t regions() const { return regions_; }
  /// Each node's region, negative if it has none. Empty without regions.
  std::span<const std::int32_t> region_of_node() const;

  /// Writes each formula's value at every node of the domain to its target, and 0 outside. If
  /// the formulas read the state, `state` holds it; targets may be its fields. It may add to the
  /// model's graph, which no other thread may be using.
  void sample(std::span<const Expr> formulas, double time, std::span<double* const> targets,
              const double* state = nullptr) const;
  Buffer sample(Expr formula, double time = 0) const;
  /// Fills the inputs of kind Op::field for one node.
  void place_of(std::size_t node, std::vector<double>& place) const;
  /// Such as " at x = 1, y = 2"; empty without a grid.
  std::string describe(std::size_t node) const;

  /// The threads worth using for a pass over this many fields.
  int threads_for(std::size_t fields) const;

 private:
  void cut_domain();

  const Model& model_;
  std::size_t dimensions_ = 0;
  std::array<MeshAxis, 2> axes_;
  Buffer weights_;
  bool masked_ = false;
  std::size_t regions_ = 0;
};

/// The start of each field in an array of whole fields.
template <class Value>
std::vector<Value*> fields_of(Value* state, std::size_t count, const Mesh& mesh) {
  std::vector<Value*> fields(count);
  for (std::size_t field = 0; field < count; ++field) fields[field] = state + field * mesh.stride();
  return fields;
}

}  // namespace epifront
