#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "integrate/textbook_cases.hpp"

namespace epifront {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Pointwise;

constexpr std::array couplings{Coupling::explicit_flows, Coupling::lagged, Coupling::sequential};
constexpr std::array solvers{LinearSolver::tridiagonal, LinearSolver::sparse};

Case by_theta(Case scenario, double dt, double theta, Coupling coupling = Coupling::explicit_flows,
              LinearSolver solver = LinearSolver::tridiagonal) {
  scenario.solver = {"imex-theta", dt, {}, {}, theta, coupling, solver};
  return scenario;
}

/// A -> B at A B, which is not linear, and B -> at 3 B, which is.
Case two_compartments() {
  Case scenario;
  scenario.compartments = {"A", "B"};
  scenario.flows = {{"meet", {"A", "B", "A * B"}}, {"leave", {"B", "", "3 * B"}}};
  scenario.initial = {{"A", Formula(2)}, {"B", Formula(1)}};
  scenario.time.end = scenario.output.every = 0.1;
  return scenario;
}

TEST(ImexTheta, TakesTheStepThatEachCouplingDefines) {
  const std::array expected{1 + 0.2 - 0.3, (1 + 0.2 - 0.075) / 1.225, (1 + 0.18 - 0.075) / 1.225};
  for (std::size_t k = 0; k < couplings.size(); ++k) {
    const Case scenario = by_theta(two_compartments(), 0.1, 0.75, couplings[k]);
    EXPECT_NEAR(final_value(scenario, "A"), 1.8, 1e-15);
    EXPECT_NEAR(final_value(scenario, "B"), expected[k], 1e-15);
    EXPECT_NEAR(final_value(scenario, "meet"), 0.2, 1e-15);
    EXPECT_NEAR(final_value(scenario, "leave"), k == 0 ? 0.3 : 0.075 + 0.225 * expected[k], 1e-15);
  }
}

TEST(ImexTheta, MultipliesAModeByItsAmplificationFactor) {
  const double k = 0.05;
  const double theta = 0.7;
  const auto z = [&](double h) {
    return -k * std::pow(2 * std::sin(std::numbers::pi * h / 2) / h, 2);
  };
  const double x = z(1.0 / 8);
  const double y = z(1.0 / 5);
  const double top = 1 - 2 * k + (1 - theta) * (x + y);
  const std::array factors{(top + theta * (1 - theta) * x * y) / (1 - theta * x) / (1 - theta * y),
                           top / (1 - theta * (x + y))};
  Case scenario = equations_until(k, {{"u", "-2 * u"}});
  scenario.grid.axes = {{0, 1, 8}, {0, 1, 5}};
  scenario.diffusion = {{"u", {1}}};
  scenario.initial = {{"u", Formula("cos(pi * x) * cos(pi * y)")}};
  for (std::size_t s = 0; s < solvers.size(); ++s) {
    const Case chosen = by_theta(scenario, k, theta, Coupling::explicit_flows, solvers[s]);
    EXPECT_NEAR(simulate(chosen).field("u").front(), factors[s], 1e-14);
  }
}

TEST(ImexTheta, LineSolvesAgreeWithSparseEliminationOnALine) {
  Case scenario = small_outbreak(1, 37);
  scenario.flows[1].second.rate = "(0.5 + x * t) * I";
  scenario.diffusion = {{"S", {"1 + t", "1 + x"}}, {"I", {"0.01 * N"}}, {"R", {"if(x < 2, 1, 0)"}}};
  scenario.boundaries = {{"S", Side::left, Boundary::Kind::value, "100 + t"},
                         {"I", Side::left, Boundary::Kind::flux, "t"},
                         {"I", Side::right, Boundary::Kind::value, "t"}};
  for (const Coupling coupling : couplings) {
    for (const double theta : {0.5, 1.0}) {
      const Outcome lines = simulate(by_theta(scenario, 0.02, theta, coupling));
      const Outcome sparse = simulate(by_theta(scenario, 0.02, theta, coupling, solvers[1]));
      for (const char* name : {"S", "I", "R"}) {
        EXPECT_THAT(lines.field(name), Pointwise(DoubleNear(1e-10), sparse.field(name)));
      }
    }
  }
}

TEST(ImexTheta, OneHalfHasOrderTwoWhereTheDirectionsDoNotCommute) {
  Case scenario = equations_until(0.5, {{"u", "0"}});
  scenario.grid.axes = {{0, 1, 8}, {0, 1, 6}};
  scenario.diffusion = {{"u", {"0.1 + 0.2 * x * y + 0.1 * t"}}};
  scenario.initial = {{"u", Formula("cos(x + 2 * y)")}};
  scenario.boundaries = {{"u", Side::left, Boundary::Kind::value, "cos(2 * y + 3 * t)"},
                         {"u", Side::bottom, Boundary::Kind::value, "cos(x + 3 * t)"},
                         {"u", Side::top, Boundary::Kind::flux, "x * t - 0.3"}};
  const std::vector<double> exact = simulate(by("rk4", 5e-4, scenario)).field("u");
  for (const LinearSolver solver : solvers) {
    const auto error = [&](double dt) {
      return largest_difference(
          simulate(by_theta(scenario, dt, 0.5, couplings[0], solver)).field("u"), exact);
    };
    EXPECT_NEAR(std::log2(error(0.01) / error(0.005)), 2, 0.05);
  }
}

TEST(ImexTheta, KeepsTheRelativeAccuracyOfTinyNumbers) {
  // With k D / h² = 4/9, one implicit step makes a seed fall off by 4 from node to node.
  Case scenario = equations_until(4.0 / 9, {{"u", "0"}});
  scenario.grid.axes = {{0, 400, 400}, {0, 2, 2}};
  scenario.diffusion = {{"u", {1}}};
  scenario.initial = {{"u", Formula("x == 0")}};
  for (const LinearSolver solver : solvers) {
    const auto u = simulate(by_theta(scenario, 4.0 / 9, 1, couplings[0], solver)).field("u");
    EXPECT_NEAR(u[300] / (0.6 * std::pow(4, -300)), 1, 1e-12);
  }
}

TEST(ImexTheta, StaysBetweenItsWallValuesAtAnyStep) {
  Case scenario = equations_until(10, {{"u", "0"}});
  scenario.grid.axes = {{0, 1, 20}, {0, 1, 20}};
  scenario.diffusion = {{"u", {1}}};
  scenario.boundaries = {{"u", Side::left, Boundary::Kind::value, 1},
                         {"u", Side::bottom, Boundary::Kind::value, 0}};
  EXPECT_THAT(simulate(by_theta(scenario, 5, 1)).field("u"),
              testing::Each(testing::AllOf(testing::Ge(0), testing::Le(1 + 1e-14))));
}

TEST(ImexTheta, ImplicitLossesToTheOutsideBalanceEvenWithWalls) {
  Case scenario = small_outbreak(2);
  scenario.flows = {{"death", {"I", "", "(1 + x + t) * I"}}};
  scenario.grid.mask = "x + y < 6";
  scenario.diffusion.push_back({"R", {1}});
  for (const bool has_walls : {false, true}) {
    if (has_walls) scenario.boundaries = {{"I", Side::left, Boundary::Kind::value, "1 + t"}};
    for (const LinearSolver solver : solvers) {
      const Case chosen = by_theta(scenario, 0.1, 0.6, Coupling::sequential, solver);
      EXPECT_LT(simulate(chosen).summary.balance_error, 1e-13);
    }
  }
}

TEST(ImexTheta, WarnsOfAStiffLossOnlyIfItIsExplicit) {
  Case scenario = two_compartments();
  scenario.flows[1].second.rate = "300 * B";
  EXPECT_THAT(simulate(by_theta(scenario, 0.1, 1)).summary.warnings,
              testing::Contains(HasSubstr("stability limit")));
  EXPECT_THAT(simulate(by_theta(scenario, 0.1, 1, Coupling::lagged)).summary.warnings, IsEmpty());
}

TEST(ImexTheta, WarnsOfDiffusionBelowOneHalf) {
  Case scenario = equations_until(0.06, {{"u", "0"}});
  scenario.grid.axes = {{0, 1, 10}};
  scenario.diffusion = {{"u", {1}}};
  EXPECT_THAT(simulate(by_theta(scenario, 0.02, 0.25)).summary.warnings,
              ElementsAre(HasSubstr("at most 0.01,")));
  EXPECT_THAT(simulate(by_theta(scenario, 0.02, 0.5)).summary.warnings, IsEmpty());
}

}  // namespace
}  // namespace epifront
