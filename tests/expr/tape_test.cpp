#include <cmath>
#include <random>

#include "expr/derivative.hpp"
#include "expr/fixture.hpp"
#include "expr/switches.hpp"
#include "expr/vector_tape.hpp"

namespace epifront {
namespace {

const std::vector<std::string> formulas{"0.9 * a * b / (a + b + c)",
                                        "a - 2 * b + t * c - a * b * c * a + 1",
                                        "-(a / t) + sqrt(b) * exp(-c) - log(a + 1)",
                                        "if(a < b, min(a, c), max(b, 0.5)) + abs(a - c)",
                                        "a^b + b^3 + tanh(c) * sin(a) * cos(t * b) + tan(c / 2)",
                                        "(a <= c or b > 1) * floor(3 * a) + b",
                                        "a",
                                        "2 * t"};

using Derivative = ExpressionTest;

TEST_F(Derivative, MatchesCentralDifferences) {
  constexpr double nudge = 1e-6;
  const std::array point{0.41, 0.73, 1.27};
  for (const std::string& text : formulas) {
    const Expr formula = read(text);
    for (std::size_t i = 0; i < point.size(); ++i) {
      auto above = point;
      auto below = point;
      above.at(i) += nudge;
      below.at(i) -= nudge;
      const Expr slope = differentiate({&formula, 1}, graph.input(Op::state, i))[0];
      EXPECT_NEAR(value(slope, point),
                  (value(formula, above) - value(formula, below)) / (2 * nudge), 1e-7)
          << text;
    }
  }
}

class Vectors : public ExpressionTest, public testing::WithParamInterface<std::size_t> {};

TEST_P(Vectors, AgreeWithTheScalarTape) {
  Program program;
  for (const std::string& text : formulas) program.stores.push_back(read(text));
  program.views = program.stores;
  std::mt19937 random(GetParam());
  std::vector<Buffer> inputs(3, Buffer(block_size));
  for (Buffer& input : inputs) {
    for (double& x : input) x = std::uniform_real_distribution(0.1, 2.0)(random);
  }
  VectorTape tape(program);
  tape.set_scalars(std::array{7.0});
  for (std::size_t i = 0; i < tape.inputs().size(); ++i) {
    tape.set_input(i, inputs[tape.inputs()[i].index()].data());
  }
  std::vector<Buffer> stores(formulas.size(), Buffer(block_size));
  for (std::size_t i = 0; i < stores.size(); ++i) tape.set_store(i, stores[i].data());
  tape.run(GetParam());
  for (std::size_t i = 0; i < stores.size(); ++i) {
    for (std::size_t node = 0; node < GetParam(); ++node) {
      const double expected =
          value(program.stores[i], {inputs[0][node], inputs[1][node], inputs[2][node]});
      ASSERT_NEAR(stores[i][node], expected, 1e-13) << formulas[i];
      ASSERT_NEAR(tape.view(i).factor * tape.view(i).data[node], expected, 1e-13) << formulas[i];
    }
  }
}

INSTANTIATE_TEST_SUITE_P(OfAnyLength, Vectors, testing::Values(1, 7, 16, 33, 127, 128));

using Guards = ExpressionTest;

TEST_F(Guards, GiveTheirLeastValueOrZero) {
  VectorTape tape({.guards = {read("a - t"), read("a * a")}});
  Buffer values(block_size, 5);
  values[77] = 3;
  tape.set_input(0, values.data());
  tape.set_scalars(std::array{1.0});
  EXPECT_EQ(tape.run(block_size), 0);
  tape.set_scalars(std::array{4.5});
  EXPECT_EQ(tape.run(block_size), -1.5);
}

using Switches = ExpressionTest;

TEST_F(Switches, AreFoundHoweverTheyAreWritten) {
  const std::vector<std::pair<std::string, double>> examples{
      {"a * if(t < 40, 1, 2)", 40},
      {"if(t > 1 and t < 1.000001, a, 0)", 1},
      {"a * (mod(t, 7) < 2)", 2},
      {"max(a, 0) * min(t, 12.5)", 12.5},
      {"a * (sin(t) > 0.9)", std::asin(0.9)}};
  for (const auto& [text, expected] : examples) {
    EXPECT_NEAR(SwitchFinder(std::array{read(text)}).first(0.5, 100).value_or(0), expected, 1e-13)
        << text;
  }
  EXPECT_FALSE(SwitchFinder(std::array{read("if(a < t, sin(t), 1)")}).first(0, 100));
}

TEST_F(Switches, SkipKnotsAtWhichAScheduleStaysLevel) {
  const Expr schedule = graph.follow({{0, 1, 2, 3}, {5, 5, 5, 6}});
  EXPECT_EQ(SwitchFinder({&schedule, 1}).first(0, 10), 3);
}

}  // namespace
}  // namespace epifront
