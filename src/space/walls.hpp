#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "expr/scalar_tape.hpp"
#include "space/problem.hpp"

namespace epifront {

/// The nodes of one side that are inside the domain, for one field.
class WallNodes {
 public:
  WallNodes(const Problem& problem, std::size_t field, Side side);

  std::size_t field() const { return field_; }
  std::size_t axis() const { return axis_; }
  bool is_pinned() const { return wall_->kind == Boundary::Kind::value; }
  const std::vector<std::size_t>& nodes() const { return nodes_; }
  /// At each node the Dirichlet value, or what the flux adds to du/dt. Valid until the next call.
  /// Throws ComputationError if one is not finite, or holds a compartment below 0.
  std::span<const double> values(double time);

 private:
  const Problem* problem_;
  const Wall* wall_;
  std::size_t field_;
  std::size_t axis_;
  std::vector<std::size_t> nodes_;
  std::vector<double> widths_;  ///< Each cell's weight over the length of its side on the wall.
  ScalarTape tape_;
  std::vector<double> place_;
  std::vector<double> values_;
};

/// Every Dirichlet value and prescribed flux of a problem. The arrays are whole states.
class Walls {
 public:
  /// Throws InputError if a value is wrong at the start.
  explicit Walls(const Problem& problem);

  bool empty() const { return sides_.empty(); }
  bool touches(std::size_t field) const;
  std::vector<WallNodes>& sides() { return sides_; }

  /// Sets the nodes that hold a Dirichlet value. In a corner, the later Side wins.
  void impose(double time, double* state);
  /// target += factor × what the fluxes add to du/dt.
  void add_fluxes(double time, double factor, double* target);

 private:
  std::size_t stride_;
  std::vector<WallNodes> sides_;
};

}  // namespace epifront
