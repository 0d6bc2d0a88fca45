#pragma once

/// Cases and runs for the tests of the numerics, which know no case files.

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "integrate/simulation.hpp"

namespace epifront {

/// All that a run reported.
struct Outcome : Observer {
  Layout layout;
  std::vector<double> weight;
  std::vector<std::vector<double>> rows;      ///< The series at each output time.
  std::vector<std::vector<double>> regional;  ///< At each output time.
  std::vector<std::vector<double>> fields;    ///< At the end.
  Summary summary;

  void begin(const Layout& given) override {
    layout = given;
    weight.assign(given.weight.begin(), given.weight.end());
  }
  void record(const Frame& frame) override {
    rows.emplace_back(frame.series.begin(), frame.series.end());
    regional.emplace_back(frame.regional.begin(), frame.regional.end());
    fields.clear();
    for (const auto field : frame.fields) fields.emplace_back(field.begin(), field.end());
  }

  std::size_t index_of(const std::string& name) const {
    return std::ranges::find(layout.series, name) - layout.series.begin();
  }
  const std::vector<double>& field(const std::string& name) const {
    return fields.at(index_of(name));
  }
  double final(const std::string& name) const { return rows.back().at(index_of(name)); }
  const Peak& peak(const std::string& name) const { return summary.peak.at(index_of(name)).second; }
  /// The largest error of the first field that has an exact solution.
  double error() const { return summary.error.at(0).second.maximum; }
};

inline Outcome simulate(const Case& scenario, SimulationOptions options = {}) {
  Outcome outcome;
  outcome.summary = Simulation(scenario, std::move(options)).finish(outcome);
  return outcome;
}

/// The message of the InputError that the case causes, or nothing.
inline std::string refusal_of(const Case& scenario) {
  try {
    const Simulation simulation(scenario);
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

inline double largest_difference(const std::vector<double>& a, const std::vector<double>& b) {
  double largest = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    const double difference = std::abs(a[i] - b.at(i));
    if (!(difference <= largest) && !std::isnan(largest)) largest = difference;
  }
  return largest;
}

/// Sets a named item, or adds it.
template <class Item, class Value>
void set(Named<Item>& items, const std::string& name, Value value) {
  std::erase_if(items, [&](const auto& item) { return item.first == name; });
  items.emplace_back(name, std::move(value));
}

/// u' = `slope` from u = `start`, until t = 1.
inline Case equation_case(const std::string& slope, const Formula& start) {
  Case scenario{.variables = {"u"}, .equations = {{"u", slope}}};
  scenario.initial = {{"u", start}};
  scenario.time.end = 1;
  scenario.output.every = 1;
  return scenario;
}

/// A well-mixed SIR epidemic in fractions, with R0 = 3.
inline Case sir_case() {
  Case scenario{.compartments = {"S", "I", "R"},
                .flows = {{"infection", {"S", "I", "beta * S * I / N"}},
                          {"recovery", {"I", "R", "gamma * I"}}},
                .parameters = {{"beta", Formula(1.5)}, {"gamma", Formula(0.5)}}};
  scenario.initial = {{"S", Formula("1 - I")}, {"I", Formula(0.01)}};
  scenario.time.end = 10;
  scenario.output.every = 1;
  return scenario;
}

/// The same as a wave on a rectangle of 37 by 22 nodes, which fill no vector or bundle evenly.
inline Case sir_plane_case() {
  Case scenario = sir_case();
  scenario.grid.axes = {{0, 18, 36}, {1, 13, 21}};
  scenario.diffusion = {{"S", {0.5}}, {"I", {0.2}}};
  scenario.initial = {{"S", Formula("1 + 0.3 * cos(pi * x / 9)")},
                      {"I", Formula("0.1 * exp(-((x - 6)^2 + (y - 7)^2) / 4)")}};
  return scenario;
}

inline Case with_method(Case scenario, const std::string& method, double dt) {
  scenario.solver.method = method;
  scenario.solver.dt = dt;
  return scenario;
}

}  // namespace epifront
