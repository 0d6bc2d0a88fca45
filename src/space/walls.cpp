#include "space/walls.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace epifront {

WallNodes::WallNodes(const Problem& problem, std::size_t field, Side side)
    : problem_(&problem),
      wall_(&problem.model.transport[field].walls.at(static_cast<std::size_t>(side)).value()),
      field_(field),
      axis_(static_cast<std::size_t>(side) / 2),
      tape_({&wall_->formula, 1}) {
  const Mesh& mesh = problem.mesh;
  const MeshAxis& along = mesh.axis(axis_);
  const std::size_t position = side == Side::left || side == Side::bottom ? 0 : along.size() - 1;
  for (std::size_t line = 0; line < mesh.across(axis_).size(); ++line) {
    const std::size_t node = position * along.stride + line * mesh.across(axis_).stride;
    if (mesh.weights()[node] == 0) continue;
    nodes_.push_back(node);
    widths_.push_back(mesh.weights()[node] / mesh.wall_length(side, line));
  }
  values_.resize(nodes_.size());
}

std::span<const double> WallNodes::values(double time) {
  const auto& [model, mesh] = *problem_;
  for (std::size_t i = 0; i < nodes_.size(); ++i) {
    mesh.place_of(nodes_[i], place_);
    double value = tape_.run(time, {}, place_)[0];
    // The likes of sin(pi * x) miss 0 by a rounding error.
    const bool holds_people = is_pinned() && field_ < model.compartments;
    if (holds_people && value < 0 && value > -1e-14) value = 0;
    if (!std::isfinite(value) || (holds_people && value < 0)) {
      throw ComputationError(
          fmt::format("{}: expected a finite{} number, but found {:g}{}, t = {:g}", wall_->key,
                      holds_people ? ", non-negative" : "", value, mesh.describe(nodes_[i]), time));
    }
    values_[i] = is_pinned() ? value : value / widths_[i];
  }
  return values_;
}

Walls::Walls(const Problem& problem) : stride_(problem.mesh.stride()) {
  const Model& model = problem.model;
  for (std::size_t field = 0; field < problem.fields(); ++field) {
    for (const Side side : {Side::left, Side::right, Side::bottom, Side::top}) {
      const auto& wall = model.transport[field].walls.at(static_cast<std::size_t>(side));
      if (!wall) continue;
      WallNodes& added = sides_.emplace_back(problem, field, side);
      if (added.nodes().empty()) model.refuse(wall->key, "the domain does not reach this side");
      try {
        added.values(model.scope.start());
      } catch (const ComputationError& error) {
        model.refuse(wall->key, std::string(error.what()).substr(wall->key.size() + 2));
      }
    }
  }
}

bool Walls::touches(std::size_t field) const {
  return std::ranges::any_of(sides_, [&](const WallNodes& side) { return side.field() == field; });
}

void Walls::impose(double time, double* state) {
  for (WallNodes& side : sides_) {
    if (!side.is_pinned()) continue;
    const std::span<const double> values = side.values(time);
    double* field = state + side.field() * stride_;
    for (std::size_t i = 0; i < values.size(); ++i) field[side.nodes()[i]] = values[i];
  }
}

void Walls::add_fluxes(double time, double factor, double* target) {
  for (WallNodes& side : sides_) {
    if (side.is_pinned()) continue;
    const std::span<const double> values = side.values(time);
    double* field = target + side.field() * stride_;
    for (std::size_t i = 0; i < values.size(); ++i) field[side.nodes()[i]] += factor * values[i];
  }
}

}  // namespace epifront
