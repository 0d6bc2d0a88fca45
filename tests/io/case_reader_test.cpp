#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <numbers>

#include "epifront/case_file.hpp"
#include "io/case/templates.hpp"

namespace epifront {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;

using Overrides = std::vector<std::string>;

/// The given text starts on line 3.
Case parse(const std::string& text, const Overrides& overrides = {}) {
  return parse_case("[model]\ncompartments = ['S', 'I']\n" + text, {}, overrides);
}

std::string refusal(const std::string& text, const Overrides& overrides = {}) {
  try {
    parse(text, overrides);
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

std::string parameter(const Case& scenario, std::size_t index) {
  return std::get<Formula>(scenario.parameters.at(index).second).text;
}

std::string repeated(const std::string& text, std::size_t times) {
  std::string all;
  for (std::size_t i = 0; i < times; ++i) all += text;
  return all;
}

TEST(CaseReader, KeepsTheOrderOfDefinition) {
  const Case scenario = parse("[parameters]\nz = 1\na = 2\nm = 3\n");
  EXPECT_THAT(scenario.parameters,
              ElementsAre(testing::Key("z"), testing::Key("a"), testing::Key("m")));
}

TEST(CaseReader, SplitsFlowsAtTheArrowAndTheFirstColon) {
  const Case scenario =
      parse("[flows]\na = 'S->I:t > 2020-03-01T12:00'\nb = ' -> S : 1'\nc = 'I → : I'");
  const auto parts = [&](std::size_t index) {
    const Flow& flow = scenario.flows.at(index).second;
    return std::vector{flow.source, flow.target, flow.rate.text};
  };
  EXPECT_THAT(parts(0), ElementsAre("S", "I", "t > 2020-03-01T12:00"));
  EXPECT_THAT(parts(1), ElementsAre("", "S", "1"));
  EXPECT_THAT(parts(2), ElementsAre("I", "", "I"));
}

TEST(CaseReader, PointsAtTheFirstCharacterOfEachExpression) {
  const Case scenario = parse(
      "[flows]\n"
      "é = \"S → I:  β\"\n"
      "[diffusion]\n"
      "I = { coefficient = 'D', equilibrium = 'w' }\n"
      "[boundary]\n"
      "S.top = { flux = 2 }\n"
      "[exact]\n"
      "S = \"\\t1\"\n");
  const auto place = [&](const char* key) {
    return std::vector{scenario.origins.at(key).line, scenario.origins.at(key).column};
  };
  EXPECT_THAT(place("flows.é"), ElementsAre(4, 14));
  EXPECT_THAT(place("diffusion.I"), ElementsAre(6, 22));
  EXPECT_THAT(place("diffusion.I.equilibrium"), ElementsAre(6, 41));
  EXPECT_THAT(place("boundary.S.top"), ElementsAre(8, 18));
  EXPECT_THAT(place("exact.S"), ElementsAre(10, 0)) << "an escape shifts the columns";
}

TEST(CaseReader, TakesBareKeysInAnyScript) {
  const Case scenario = parse(
      "[parameters]\nβ = 1 # γ = \"\nγ_1\u00a0=\u00a0'β = β'\n感染 = \"\"\"\nβ = \"\"\"\"\n"
      "[boundary.Σ]\nleft.value = 0\n[diffusion]\nΣ.coefficient = 1");
  EXPECT_THAT(scenario.parameters,
              ElementsAre(testing::Key("β"), testing::Key("γ_1"), testing::Key("感染")));
  EXPECT_EQ(parameter(scenario, 1), "β = β");
  EXPECT_EQ(parameter(scenario, 2), "β = \"");
  EXPECT_EQ(scenario.boundaries.at(0).name, "Σ");
  EXPECT_THAT(scenario.diffusion, ElementsAre(testing::Key("Σ")));
}

TEST(CaseReader, SaysWhenAGuessedEncodingMatters) {
  const Case scenario = parse("[time]\r\nunit = 'a\xF1o'\r\n");
  EXPECT_EQ(scenario.time.unit, "año");
  EXPECT_THAT(scenario.notices, ElementsAre(HasSubstr("Windows-1252")));
  EXPECT_TRUE(parse("# a\xF1o").notices.empty());
}

TEST(CaseReader, KeepsEveryDigit) {
  const Case scenario = parse(
      "[parameters]\nb = 0.1234567890123456\n[sweep]\nseed = 9007199254740993\nparameters.b = [1]");
  EXPECT_EQ(parameter(scenario, 0), "0.1234567890123456");
  EXPECT_EQ(scenario.sweep->seed, 9007199254740993U);
}

TEST(CaseReader, TakesDatesWhereverATimeStands) {
  const Case scenario = parse(
      "[time]\nstart = 2020-02-24\nend = 2020-03-01T18:00:00\nunit = 'week'\n"
      "[sweep.parameters]\nlockdown = [2020-03-09, 3]");
  EXPECT_EQ(scenario.time.start_date, "2020-02-24");
  EXPECT_EQ(scenario.time.start.text, "0");
  EXPECT_EQ(scenario.time.end->text, "2020-03-01T18:00:00");
  EXPECT_THAT(std::get<0>(scenario.sweep->parameters.at(0).second), ElementsAre(2, 3));
}

TEST(CaseReader, WorksOutConstantsInTheGrid) {
  const Case scenario = parse("[grid]\nx = [-1, '2 * pi']\ny = [0, 3]\nintervals = ['2^3', 5]");
  ASSERT_EQ(scenario.grid.axes.size(), 2);
  EXPECT_EQ(scenario.grid.axes[0].from, -1);
  EXPECT_EQ(scenario.grid.axes[0].to, 2 * std::numbers::pi);
  EXPECT_EQ(scenario.grid.axes[0].intervals, 8);
  EXPECT_EQ(scenario.grid.axes[1].intervals, 5);
}

TEST(CaseReader, SpacesASweepEvenlyWithRoundValues) {
  const Case scenario = parse("[sweep.parameters]\nb = { from = 0.1, to = 0.7, count = 7 }");
  EXPECT_THAT(std::get<0>(scenario.sweep->parameters.at(0).second),
              ElementsAre(0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7));
}

TEST(CaseReader, ATableauImpliesItsMethod) {
  const std::string text = "[solver]\ntableau = { a = [[]], b = [1] }";
  EXPECT_EQ(parse(text).solver.method, "tableau");
  EXPECT_TRUE(parse(text).notices.empty());
  EXPECT_THAT(parse(text, {"solver.method=rk4"}).notices,
              ElementsAre(HasSubstr("solver.tableau is ignored")));
}

TEST(CaseReader, RefusesWithLineKeyAndCause) {
  const std::vector<std::pair<std::string, std::string>> mistakes{
      {"[paramters]", "line 3: paramters: unknown key 'paramters'; did you mean 'parameters'?"},
      {"[solver]\nmetod = 'a'", "line 4: solver.metod: unknown key 'metod'; did you mean 'method'"},
      {"[time]\ndt = 1", "there is a key 'solver.dt'"},
      {"[initial]\nI = [{ at = 1, amont = 1 }]", "did you mean 'amount'"},
      {"[initial]\nI = { at = 1 }", "line 4: initial.I: 'amount' is missing; expected a number"},
      {"[initial]\nI = [1, 2]", "line 4:6: initial.I: expected a number, an expression, seeds"},
      {"[initial]\nI = { raster = 'a.tif' }", "'values' is missing"},
      {"infected = 'I'", "model.infected: expected a list of names"},
      {"[[time]]\nend = 1", "time: expected a table"},
      {"[time]\nend = true", "line 4:7: time.end: expected a number, a date or an expression"},
      {"[time]\nend = { a = 1 }", "but found a table"},
      {"[time]\nend = 2020-02-24T18:00:00Z", "no time zone"},
      {"[time]\nstart_date = '24/02/2020'", "expected a date such as 2020-02-24"},
      {"[parameters]\nb = nan", "line 4:5: parameters.b: expected a finite number"},
      {"[parameters]\nb = { times = [0, 1], values = [1] }", "each of the 2 times, but found 1"},
      {"[parameters]\nb = { times = [0], values = [1], column = 'b' }", "together with 'times'"},
      {"[parameters]\nb = 1/5", "go in quotes"},
      {"[parameters]\nβ = γ", "line 4:5: text and expressions go in quotes"},
      {"[parameters]\nb = “a”", "curly quote"},
      {"[parameters]\nb = 'a\nc = 1", "line 4:7: the closing quote is missing"},
      {"[parameters]\nb = 1\nb = 2", "line 5:5: cannot redefine"},
      {"[=]", "line 3:1: expected the name of a table"},
      {"[flows]\na = 'S to I: 1'", "SOURCE -> TARGET: RATE"},
      {"[flows]\na = '->: 1'", "needs a source or a target"},
      {"[flows]\na = 'S -> I:'", "expected a rate"},
      {"[grid]\nx = [1, 0]\nintervals = 4", "grid.x: expected two ascending numbers"},
      {"[grid]\nx = [0, 'L']\nintervals = 4", "only numbers and pi"},
      {"[grid]\nx = [0, '1/0']\nintervals = 4", "expected a finite number"},
      {"[grid]\nx = [0, 1]\nintervals = 2.5", "expected a whole number"},
      {"[grid]\nx = [0, 1]\nintervals = [4, 4]", "the grid has no y"},
      {"[grid]\nx = [0, 1]\nintervals = 1e30", "more than the limit"},
      {"[grid]\nx = [0, 1]\ncoarsen = 2", "needs grid.raster"},
      {"[grid]\nraster = 'a.tif'\nx = [0, 1]", "'x' cannot be used together with 'raster'"},
      {"[boundary.S]\nlef = { value = 0 }", "did you mean 'left'"},
      {"[boundary.S]\nleft = { value = 0, flux = 1 }", "'flux' cannot be used together"},
      {"[solver]\ntheta = 2", "expected a number from 0 to 1"},
      {"[solver]\ntolerance = 0", "expected a number between 0 and 1"},
      {"[solver]\ncoupling = 'laged'", "did you mean 'lagged'"},
      {"[fit]\ndata = 'a.csv'\nparameters.b = { min = 2, max = 1 }", "min below max"},
      {"[sweep.parameters]\nb = { loguniform = [0, 1] }", "above 0"},
      {"[sweep.parameters]\nb = []", "found an empty list"}};
  for (const auto& [text, message] : mistakes) EXPECT_THAT(refusal(text), HasSubstr(message));
}

TEST(CaseReader, RefusesWhatIsPastALimit) {
  const std::string wide = " = { from = 0, to = 1, count = 2000 }\n";
  for (const std::string& text :
       {"a = " + repeated("[", 1000), "a = " + repeated("{a=", 1000),
        repeated("a.", 1000) + "a = 1", "[" + repeated("a.", 1000) + "a]",
        "a = [" + repeated("1,", 200'000) + "]", repeated("a", 300) + " = 1",
        std::string(5'000'000, ' '), "[sweep.parameters]\na" + wide + "b" + wide}) {
    EXPECT_THAT(refusal(text), HasSubstr("limit")) << text.substr(0, 30);
  }
}

TEST(CaseOverrides, ReplaceInPlaceAndAddAtTheEnd) {
  const Case scenario = parse("[parameters]\nb = 1\na = 2",
                              {"parameters.b=3", "parameters.β=1/4", "parameters.b = 2 * β"});
  EXPECT_THAT(scenario.parameters,
              ElementsAre(testing::Key("b"), testing::Key("a"), testing::Key("β")));
  EXPECT_EQ(parameter(scenario, 0), " 2 * β");
  EXPECT_EQ(parameter(scenario, 2), "1/4");
  EXPECT_EQ(scenario.origins.at("parameters.b").file, "--set");
}

TEST(CaseOverrides, AnEmptyTableRemovesASection) {
  const Case scenario =
      parse("[grid]\nx = [0, 1]\nintervals = 4\n[solver]\ndt = 1", {"grid={}", "solver={}"});
  EXPECT_TRUE(scenario.grid.axes.empty());
  EXPECT_FALSE(scenario.solver.dt);
}

TEST(CaseOverrides, MistakesNameTheFlag) {
  const auto refused = [](const char* assignment) {
    return refusal("[parameters]\nbeta = 1\nrate = 'beta'", {assignment});
  };
  EXPECT_THAT(refused("time.end"), StartsWith("--set: expected KEY=VALUE"));
  EXPECT_THAT(refused("time..end=1"), StartsWith("--set: expected KEY=VALUE"));
  EXPECT_THAT(refused("solver.theta=3"), StartsWith("--set: solver.theta: expected"));
  EXPECT_THAT(refused("beta=2"), HasSubstr("there is a key 'parameters.beta'"));
  EXPECT_EQ(refused("parameters.bet=2"),
            "--set: parameters.bet: unknown parameter 'bet'; did you mean 'beta'?");
}

TEST(CaseTemplates, AreCasesWithTheirOwnTitles) {
  ASSERT_FALSE(case_templates().empty());
  for (const CaseTemplate& entry : case_templates()) {
    EXPECT_EQ(parse_case(entry.text).title, entry.title);
  }
  EXPECT_EQ(parse_case(find_template("seird").text).compartments.back(), "D");
  EXPECT_THROW(find_template("sier"), InputError);
}

}  // namespace
}  // namespace epifront
