#include <gmock/gmock.h>

#include "support/same_bits.hpp"

namespace epifront {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;

TEST(Names, BelongToTheUser) {
  for (const std::string name : {"E", "I", "e", "gamma", "β", "y", "N", "exp"}) {
    Case scenario{.variables = {name}, .equations = {{name, "-" + name + " / 5"}}};
    scenario.initial = {{name, Formula(1)}};
    scenario.time.end = 5;
    EXPECT_NEAR(simulate(scenario).final(name), std::exp(-1), 1e-7) << name;
  }
}

TEST(Names, MayBeDefinedInAnyOrderAndInLongChains) {
  constexpr int length = 20'000;
  Case scenario = equation_case("p0", 0);
  for (int i = 0; i < length; ++i) {
    scenario.parameters.emplace_back("p" + std::to_string(i),
                                     Formula("1 + p" + std::to_string(i + 1)));
  }
  scenario.parameters.emplace_back("p" + std::to_string(length), Formula(0));
  EXPECT_NEAR(simulate(scenario).final("u"), length, 1e-8);
}

TEST(Rates, AreZeroWhereNobodyLives) {
  Case scenario = sir_plane_case();
  scenario.diffusion.clear();
  scenario.initial = {{"S", Formula("if(x < 9, 1, 0)")}, {"I", Formula("S / 100")}};
  for (const char* method : {"split", "rk4", "imex-theta"}) {
    const Outcome outcome = simulate(with_method(scenario, method, 0.1));
    EXPECT_EQ(outcome.field("I").back(), 0) << method;
    EXPECT_GT(outcome.field("R").front(), 0.5) << method;
  }
}

TEST(Schedules, StepOrInterpolateAndUnderstandDates) {
  Case scenario = equation_case("b", 0);
  scenario.time = {.start = 1, .end = "2020-03-04", .start_date = "2020-02-24"};
  Schedule schedule{{"2020-02-25", 4.5}, {1, 3}};
  scenario.parameters = {{"b", schedule}};
  EXPECT_NEAR(simulate(scenario).final("u"), 3.5 * 1 + 5.5 * 3, 1e-12);
  schedule.interpolation = Interpolation::linear;
  scenario.parameters = {{"b", schedule}};
  EXPECT_NEAR(simulate(scenario).final("u"), 1 + 2.5 * 2 + 5.5 * 3, 1e-12);
}

TEST(OutputTimes, AreExactlyThoseRequested) {
  Case scenario = with_method(equation_case("1", 0), "euler", 0.001);
  scenario.time.end = 0.45;
  scenario.output = {0.1, 0.3};
  const Outcome outcome = simulate(scenario);
  EXPECT_THAT(outcome.layout.times, ElementsAre(0, 0.1, 0.2, 0.3, 0.4, 0.45));
  EXPECT_THAT(outcome.layout.snapshot_times, ElementsAre(0, 0.3, 0.45));
  EXPECT_NEAR(outcome.rows[3][0], 0.3, 1e-13);
  EXPECT_EQ(outcome.summary.steps, 450);
  EXPECT_TRUE(outcome.summary.warnings.empty());
}

TEST(OutputTimes, ShortenAStepThatDoesNotDivideThem) {
  const Outcome outcome = simulate(with_method(equation_case("1", 0), "euler", 0.3));
  EXPECT_EQ(outcome.summary.largest_dt, 0.25);
  EXPECT_THAT(outcome.summary.warnings, Contains(HasSubstr("shortened from 0.3 to 0.25")));
}

TEST(OutputTimes, LeaveAFixedStepAloneByDefault) {
  Case scenario = with_method(equation_case("1", 0), "euler", 14.0 / 13);
  scenario.time.end = 14;
  scenario.output = {};
  const Outcome outcome = simulate(scenario);
  EXPECT_EQ(outcome.summary.steps, 13);
  EXPECT_EQ(outcome.layout.times.size(), 14);
}

TEST(Regions, AddUpTheirOwnNodesAndFlows) {
  Case scenario = sir_plane_case();
  scenario.diffusion = {{"S", {0.5}}, {"I", {0.2}}};  // R stays where it recovered.
  Regions& regions = scenario.regions.emplace(Regions{.labels = {"a", "b"}});
  for (int node = 0; node < 37 * 22; ++node)
    regions.of_node.push_back((node % 37 + node / 37) / 9 % 3 - 1);
  const Outcome outcome = simulate(scenario);
  for (int region = 0; region < 2; ++region) {
    double recovered = 0;
    for (std::size_t node = 0; node < outcome.weight.size(); ++node) {
      if (regions.of_node[node] == region)
        recovered += outcome.weight[node] * outcome.field("R")[node];
    }
    const double* values = &outcome.regional.back()[std::size_t{5} * region];
    EXPECT_NEAR(values[outcome.index_of("R")], recovered, 1e-11);
    EXPECT_NEAR(values[outcome.index_of("recovery")], recovered, 1e-11);
  }
}

TEST(Threads, ChangeNoBit) {
  Case plane = sir_plane_case();
  plane.grid.axes = {{0, 18, 120}, {1, 13, 70}};
  plane.time.end = 1;
  set(plane.diffusion, "I", Diffusion{"0.2 + x / 50"});
  const Outcome alone = simulate_on_threads(plane, 1);
  const Outcome together = simulate_on_threads(plane, 3);
  EXPECT_EQ(alone.fields, together.fields);
  EXPECT_EQ(alone.rows, together.rows);
}

TEST(Runs, LeaveTheCallersFloatingPointModeAlone) {
  simulate(sir_plane_case());
  simulate(sir_case());
  const volatile double tiny = 1e-300;
  EXPECT_GT(tiny * 1e-15, 0);
}

TEST(Runs, GoOnFromAnyPauseWithTheSameBits) {
  Case stiff = sir_case();
  set(stiff.flows, "relapse", Flow{"R", "I", "1e5 * R * (t > 2.5)"});
  for (const Case& scenario :
       {stiff, sir_plane_case(), with_method(sir_plane_case(), "split", 0.3)}) {
    const Outcome outcome = simulate_with_pauses(scenario);
    const Outcome whole = simulate(scenario);
    EXPECT_EQ(outcome.fields, whole.fields);
    EXPECT_EQ(outcome.rows, whole.rows);
    EXPECT_EQ(outcome.peak("I").value, whole.peak("I").value);
  }
}

TEST(Runs, FollowRecordedStepsToTheSameResult) {
  for (const Case& scenario : {sir_case(), sir_plane_case()}) {
    Outcome first;
    Simulation recording(scenario, {.record_steps = true});
    const Summary summary = recording.finish(first);
    Case tighter = scenario;
    tighter.solver.tolerance = 8e-4;
    const Outcome again = simulate(tighter, {.follow_steps = recording.recorded_steps()});
    EXPECT_EQ(again.summary.steps, summary.steps);
    EXPECT_LT(largest_difference(again.rows.back(), first.rows.back()), 1e-11);
  }
}

TEST(Runs, ExplainASolutionThatBlowsUp) {
  Case scenario = equation_case("u^2", 2);
  EXPECT_THAT([&] { simulate(scenario); },
              testing::ThrowsMessage<ComputationError>(HasSubstr("t = 0.5")));
  scenario.grid.axes = {{0, 1, 8}};
  EXPECT_THROW(simulate(scenario), ComputationError);
}

TEST(Equations, AreWrittenOutForEachField) {
  Case scenario = sir_plane_case();
  set(scenario.parameters, "w", Formula(1));
  set(scenario.flows, "waning", Flow{"R", "", "w - 1"});
  EXPECT_THAT(Simulation(scenario).equations(),
              ElementsAre("dS/dt = -beta * S * I / N + div(0.5 * grad(S))",
                          "dI/dt = beta * S * I / N - gamma * I + div(0.2 * grad(I))",
                          "dR/dt = gamma * I - (w - 1)"));
}

}  // namespace
}  // namespace epifront
