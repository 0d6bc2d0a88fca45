#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "integrate/textbook_cases.hpp"

namespace epifront {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::ThrowsMessage;

std::vector<std::string> warnings_of(const Case& scenario) {
  return simulate(scenario).summary.warnings;
}

void expect_failure(const Case& scenario, const std::string& words) {
  EXPECT_THAT([&] { simulate(scenario); }, ThrowsMessage<ComputationError>(HasSubstr(words)));
}

// The table of Muñoz León (ESPOCH, 2023), whose largest Milne estimate is the first.
TEST(Adams, ReproducesThePublishedCorrectorsAndMilnesEstimate) {
  for (const auto& [end, corrected] : {std::pair{1.0, 0.708980}, {1.5, 0.911607}, {2, 1.238669}}) {
    Case scenario = by("abm2", 0.5, equations_until(end, {{"u", "t - u"}}));
    scenario.exact = {{"u", "t - 1 + 2 * exp(-t)"}};
    scenario.solver.start = Starter::exact;
    EXPECT_NEAR(final_value(scenario, "u"), corrected, 5e-7);
    EXPECT_NEAR(simulate(scenario).summary.milne_estimate.value_or(0), 0.03143, 5e-6);
  }
}

TEST(Multistep, StartsWithRk4) {
  const Case scenario = equations_until(0.5, {{"u", "t - u^2"}});
  for (const char* name : {"ab3", "am3", "abm3"}) {
    EXPECT_EQ(final_value(by(name, 0.25, scenario), "u"),
              final_value(by("rk4", 0.25, scenario), "u"));
  }
}

TEST(Multistep, StartsAStiffProblemStably) {
  Case scenario = by("bdf2", 0.1, equations_until(0.2, {{"u", "1e6 * (cos(t) - u)"}}));
  EXPECT_NEAR(final_value(scenario, "u"), std::cos(0.2), 1e-6);
  scenario.time.end = 0.25;  // The shorter last step starts it again.
  EXPECT_NEAR(final_value(scenario, "u"), std::cos(0.25), 1e-6);
  EXPECT_THAT(warnings_of(scenario), IsEmpty());
}

TEST(Oscillator, KeepsTheInvariantOfEachMethod) {
  const double h = 0.125;
  const auto end_of = [&](const char* method) {
    const Case scenario = by(method, h, equations_until(800 * h, {{"p", "-q"}, {"q", "p"}}));
    return std::pair(final_value(scenario, "p"), final_value(scenario, "q"));
  };
  auto [p, q] = end_of("symplectic-euler");
  EXPECT_NEAR(p * p + q * q - h * p * q, 2 - h, 1e-13);
  std::tie(p, q) = end_of("implicit-midpoint");
  EXPECT_NEAR(p * p + q * q, 2, 1e-13);
  std::tie(p, q) = end_of("euler");
  EXPECT_NEAR((p * p + q * q) / std::pow(1 + h * h, 800), 2, 1e-12);
}

TEST(SymplecticEuler, IsImplicitWhereTheHamiltonianDoesNotSeparate) {
  const Case scenario = by("symplectic-euler", 0.25, equations_until(2, {{"p", "-p"}, {"q", "q"}}));
  EXPECT_NEAR(final_value(scenario, "p"), std::pow(1.25, -8), 1e-15);
  EXPECT_NEAR(final_value(scenario, "q"), std::pow(1.25, 8), 1e-14);
}

TEST(StabilityWarning, ComesJustOutsideEachMethodsLimitAndNotInside) {
  for (const Method& method : textbook_methods()) {
    SCOPED_TRACE(method.name);
    const auto warnings_at = [&](double rate) {
      Case scenario = by(method.name, 1, equations_until(2, {{"p", "0"}, {"q", "-rate * q"}}));
      scenario.parameters = {{"rate", Formula(rate)}};
      return warnings_of(scenario);
    };
    const std::optional<double> limit = stability_limit(method, Part::flows);
    EXPECT_THAT(warnings_at(0.999 * limit.value_or(1e8)), IsEmpty());
    if (limit) {
      EXPECT_THAT(warnings_at(1.001 * *limit), ElementsAre(HasSubstr("at most 0.999,")));
    }
  }
}

TEST(StabilityWarning, NamesTheDiffusionThatLimitsTheStep) {
  Case scenario = equations_until(0.3, {{"u", "0"}, {"v", "0"}});
  scenario.grid.axes = {{0, 1, 10}, {0, 2, 10}};
  scenario.diffusion = {{"u", {0.5}}, {"v", {1}}};
  // 2 / (4 / 0.1² + 4 / 0.2²)
  EXPECT_THAT(warnings_of(by("euler", 0.004, scenario)), IsEmpty());
  EXPECT_THAT(warnings_of(by("euler", 0.01, scenario)),
              ElementsAre(AllOf(HasSubstr("diffusion of v"), HasSubstr("at most 0.004,"))));
  EXPECT_THAT(warnings_of(by("imex-ark3", 0.1, scenario)), IsEmpty());
}

TEST(StabilityWarning, FindsAStiffNodeAnywhereOnTheGrid) {
  Case scenario = equations_until(1, {{"u", "-if(abs(x - 777) < 0.5, 30, 1) * u"}});
  scenario.grid.axes = {{0, 1000, 1000}};
  EXPECT_THAT(warnings_of(by("rk4", 0.1, scenario)), ElementsAre(HasSubstr("x = 777")));
}

TEST(StabilityWarning, IgnoresGrowthAndSlowDriftButNotAnOscillationThatBlowsUp) {
  EXPECT_THAT(warnings_of(by("euler", 1, equations_until(5, {{"u", "5 * u"}}))), IsEmpty());
  const Case oscillator = equations_until(21, {{"p", "-q"}, {"q", "p"}});
  EXPECT_THAT(warnings_of(by("heun", 0.1, oscillator)), IsEmpty());
  EXPECT_THAT(warnings_of(by("symplectic-euler", 1.5, oscillator)), IsEmpty());
  EXPECT_THAT(warnings_of(by("symplectic-euler", 2.1, oscillator)),
              ElementsAre(HasSubstr("oscillation")));
}

TEST(NegativeWarning, ComesForTinyNumbersButNotForUnderflow) {
  Case scenario = by("euler", 1, sir_case());
  scenario.flows = {{"recovery", {"I", "R", "1.5 * I"}}};
  scenario.initial = {{"I", Formula(1e-200)}};
  EXPECT_THAT(warnings_of(scenario), ElementsAre(HasSubstr("I went negative")));
  scenario.initial = {{"I", Formula(1e-303)}};
  EXPECT_THAT(warnings_of(scenario), IsEmpty());
}

TEST(Newton, SolvesATinyFieldInItsOwnTerms) {
  Case scenario = by("implicit-euler", 1, equations_until(1, {{"u", "-u"}, {"v", "-1e100 * v^2"}}));
  scenario.initial = {{"u", Formula(1e9)}, {"v", Formula(1e-100)}};
  EXPECT_NEAR(final_value(scenario, "v") / 1e-100, std::numbers::phi - 1, 1e-14);
}

TEST(Newton, CopesWithAnInfiniteDerivative) {
  Case scenario = by("implicit-euler", 1, equations_until(1, {{"u", "2 - sqrt(abs(u))"}}));
  scenario.initial.clear();
  EXPECT_NEAR(final_value(scenario, "u"), 1, 1e-14);
}

TEST(Newton, TakesLongStepsWhereDReadsTheState) {
  Case scenario = by("implicit-euler", 10, equations_until(100, {{"u", "0"}}));
  scenario.grid.axes = {{0, 1, 40}};
  scenario.diffusion = {{"u", {"0.01 + u^2"}}};
  scenario.initial = {{"u", Formula("1 + cos(pi * x)")}};
  scenario.exact = {{"u", 1}};
  EXPECT_LT(final_error(scenario), 1e-12);
}

TEST(Newton, SaysSoWhenAStepHasNoSolution) {
  expect_failure(by("implicit-euler", 1, equations_until(1, {{"u", "u^2"}})), "smaller solver.dt");
  expect_failure(by("implicit-euler", 1, equations_until(1, {{"u", "u"}})), "smaller solver.dt");
}

Case adaptive(double end, const Named<Formula>& equations, double tolerance = 1e-6) {
  Case scenario = by("dopri5", {}, equations_until(end, equations));
  scenario.solver.tolerance = tolerance;
  return scenario;
}

TEST(Dopri5, FollowsItsToleranceWithAndWithoutAGrid) {
  for (const std::size_t dimensions : {0, 1, 2}) {
    for (const double tolerance : {1e-4, 1e-7, 1e-10}) {
      Case scenario = by("dopri5", {}, exact_in_space(dimensions));
      scenario.solver.tolerance = tolerance;
      EXPECT_LT(final_error(scenario), 3 * tolerance);
      EXPECT_LT(simulate(scenario).summary.steps, 10 + 2 * std::pow(tolerance, -0.2));
    }
  }
}

TEST(Dopri5, ComesBackFromADeepTrough) {
  const Case scenario = adaptive(40, {{"u", "(t - 20) * u"}, {"large", "1e6"}}, 1e-8);
  EXPECT_NEAR(final_value(scenario, "u"), 1, 1e-5);  // By way of exp(-200).
}

TEST(Dopri5, StepsOntoASwitch) {
  const Case scenario = adaptive(2, {{"u", "-u + if(t > 1 and t < 1.05, 20, 0)"}});
  EXPECT_NEAR(final_value(scenario, "u"), 0.512567, 2e-6);
  EXPECT_LT(simulate(scenario).summary.steps, 30);
}

TEST(Dopri5, NeverExceedsTheLargestStep) {
  Case scenario = adaptive(10, {{"u", "1"}});
  scenario.solver.max_dt = 0.3;
  EXPECT_THAT(simulate(scenario).summary.largest_dt, AllOf(testing::Le(0.3), testing::Gt(0.25)));
}

TEST(Dopri5, FollowsTheStepsOfANearbyCase) {
  Simulation first(adaptive(5, {{"u", "sin(3 * t) * u"}}), {.record_steps = true});
  Outcome ignored;
  const Summary recorded = first.finish(ignored);
  const Case nearby = adaptive(5, {{"u", "sin(3.2 * t) * u"}});
  const Outcome followed = simulate(nearby, {.follow_steps = first.recorded_steps()});
  EXPECT_EQ(followed.summary.steps, recorded.steps);
  EXPECT_EQ(followed.summary.rejected_steps, 0);
  EXPECT_NEAR(followed.summary.largest_dt, recorded.largest_dt, 1e-14);
  EXPECT_NEAR(followed.final("u"), std::exp((1 - std::cos(16)) / 3.2), 1e-4);
}

TEST(Dopri5, PassesValuesThatLeaveOrReachZero) {
  Case scenario =
      adaptive(2, {{"u", "-if(u > 0, 1, 0)"}, {"late", "if(u < 0.5, 1, 0)"}, {"flat", "8 * t^7"}});
  scenario.initial.resize(1);
  EXPECT_NEAR(final_value(scenario, "u"), 0, 1e-6);
  EXPECT_NEAR(final_value(scenario, "late"), 1.5, 1e-5);
  EXPECT_NEAR(final_value(scenario, "flat"), 256, 1e-3);
}

TEST(Dopri5, SaysSoWhenStiffnessMakesItCrawl) {
  EXPECT_THAT(warnings_of(adaptive(1, {{"u", "4e5 * (t - u)"}})), ElementsAre(HasSubstr("stiff")));
}

TEST(Dopri5, ExplainsAStepThatCollapses) {
  expect_failure(adaptive(2, {{"u", "u^2"}}), "at t = 1");
  expect_failure(adaptive(2, {{"u", "-if(u > 0, 1, -1)"}}), "collapsed");
  expect_failure(adaptive(2, {{"u", "1e12 * (t - u)"}}), "collapsed");
}

}  // namespace
}  // namespace epifront
