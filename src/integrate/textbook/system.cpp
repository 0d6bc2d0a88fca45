#include "integrate/textbook/system.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "integrate/textbook/wall_terms.hpp"
#include "space/stencil.hpp"

namespace epifront {
namespace {

FlowPass pass_over_all_flows(const Problem& problem, const std::vector<Expr>& slopes) {
  std::vector<std::size_t> flows(problem.model.flows);
  std::iota(flows.begin(), flows.end(), 0);
  std::vector<Expr> rates = masked_rates(problem);
  rates.resize(flows.size());
  return {problem, slopes, flows, rates};
}

}  // namespace

System::System(const StepperSetup& setup)
    : problem_(setup.problem),
      mesh_(problem_.mesh),
      flow_slopes_(problem_.model.balance(masked_rates(problem_))),
      flows_(pass_over_all_flows(problem_, flow_slopes_)),
      media_(problem_, setup.initial.fields.data()),
      walls_(problem_),
      sum_(problem_) {}

State System::blank() const {
  return {.fields = Buffer(problem_.state_size()),
          .counts = std::vector<double>(problem_.model.flows * (1 + mesh_.regions())),
          .inflow = std::vector<double>(problem_.fields())};
}

const Media& System::media_at(double time, const double* fields) {
  media_.update(time, fields);
  return media_;
}

void System::evaluate(Terms terms, double time, const State& state, State& slope) {
  std::ranges::fill(slope.counts, 0.0);
  std::ranges::fill(slope.inflow, 0.0);
  if (terms == Terms::diffusion) {
    std::ranges::fill(slope.fields, 0.0);
  } else {
    flows_.run({&time, 1}, state.fields.data(), slope.fields.data(), slope.counts);
  }
  if (terms != Terms::flows && mesh_.dimensions() > 0) add_transport(time, state, slope);
}

void System::add_transport(double time, const State& state, State& slope) {
  media_.update(time, state.fields.data());
  for (std::size_t field = 0; field < problem_.fields(); ++field) {
    const std::size_t start = field * mesh_.stride();
    for (std::size_t axis = 0; axis < mesh_.dimensions(); ++axis) {
      add_diffusion(mesh_, media_[field], axis, 1, &state.fields[start], &slope.fields[start]);
    }
  }
  for (WallNodes& side : walls_.sides()) {
    if (side.is_pinned()) continue;
    double* target = &slope.fields[side.field() * mesh_.stride()];
    slope.inflow[side.field()] += add_flux(side, mesh_, time, 1, target);
  }
}

void System::impose(double time, State& state) {
  for (WallNodes& side : walls_.sides()) {
    if (!side.is_pinned()) continue;
    double* u = &state.fields[side.field() * mesh_.stride()];
    state.inflow[side.field()] += hold_values(side, mesh_, time, u);
  }
}

void System::clear_pinned(State& error) {
  for (const WallNodes& side : walls_.sides()) {
    if (!side.is_pinned()) continue;
    double* field = &error.fields[side.field() * mesh_.stride()];
    for (const std::size_t node : side.nodes()) field[node] = 0;
  }
}

std::vector<MatrixEntry> System::jacobian(Terms terms, double time, const double* fields) {
  std::vector<MatrixEntry> entries;
  if (terms != Terms::diffusion) add_flow_entries(time, fields, entries);
  if (terms != Terms::flows && mesh_.dimensions() > 0) add_diffusion_entries(time, fields, entries);
  return entries;
}

void System::add_flow_entries(double time, const double* fields,
                              std::vector<MatrixEntry>& entries) {
  if (!flow_jacobian_) flow_jacobian_.emplace(problem_, flow_slopes_);
  const std::size_t nodes = mesh_.size();
  for (std::size_t node = 0; node < nodes; ++node) {
    const double* value = flow_jacobian_->at(node, time, fields).data();
    for (const Partial& partial : flow_jacobian_->partials()) {
      entries.push_back({partial.row * nodes + node, partial.column * nodes + node, *value++});
    }
  }
}

void System::add_diffusion_entries(double time, const double* fields,
                                   std::vector<MatrixEntry>& entries) {
  media_.update(time, fields);
  for (std::size_t field = 0; field < problem_.fields(); ++field) {
    const std::size_t start = field * mesh_.size();
    for (const auto& [row, column, value] : diffusion_matrix(mesh_, media_[field])) {
      entries.push_back({start + row, start + column, value});
    }
  }
  const auto without_padding = [&](std::size_t index) {
    return index / mesh_.stride() * mesh_.size() + index % mesh_.stride();
  };
  for (const auto& [row, column, value] : media_.coefficient_jacobian(time, fields)) {
    if (!std::isfinite(value)) continue;
    entries.push_back({without_padding(row), without_padding(column), value});
  }
}

}  // namespace epifront
