#include <gmock/gmock.h>

#include <cmath>

#include "expr/fixture.hpp"

namespace epifront {
namespace {

using Parser = ExpressionTest;
using testing::HasSubstr;

TEST_F(Parser, FollowsThePrecedenceOfMathematics) {
  const std::vector<std::pair<std::string, double>> examples{
      {"a + b * c", 17},      {"a - b - c", -6},       {"c / a / a", 1.25},
      {"-a^2", -4},           {"a^b^a", 512},          {"a ** -1", 0.5},
      {"1 < a < b", 1},       {"c > b > c", 0},        {"not a > b and b < c", 1},
      {"a > b or b != c", 1}, {"if(t >= 7, a, b)", 2}, {"min(c, b, a) + max(a, c)", 7},
      {"mod(-1, t)", 6},      {"floor(c / a)", 2},     {"1e-1 * .5e1", 0.5}};
  for (const auto& [text, expected] : examples)
    EXPECT_DOUBLE_EQ(value(read(text)), expected) << text;
}

TEST_F(Parser, TakesWhatIsNoDateForArithmetic) {
  EXPECT_DOUBLE_EQ(value(read("1/7/24")), 1.0 / 168);
  EXPECT_DOUBLE_EQ(value(read("1/10/1000")), 1e-4);
  EXPECT_DOUBLE_EQ(value(read("1000/7/24")), 1000.0 / 168);
  EXPECT_DOUBLE_EQ(value(read("1 / 10 / 2000")), 5e-5);
}

TEST_F(Parser, SharesEqualPartsAndFoldsConstants) {
  EXPECT_EQ(read("(a + b) * (2 + 3)"), read("(a+b) * 5"));
  EXPECT_EQ(read("sqrt(16) / 8").constant(), 0.5);
}

TEST_F(Parser, PointsAtTheFaultAndSaysWhatItExpected) {
  const std::vector<std::tuple<std::string, std::size_t, std::string>> faults{
      {"a * (b + c", 10, "')'"},
      {"a b", 2, "an operator"},
      {"a * * b", 4, "a number, a name"},
      {"sqr(a)", 0, "did you mean 'sqrt'"},
      {"if(a, b)", 0, "3 arguments"},
      {"a × b", 2, "write '*'"},
      {"1e999", 0, "finite"},
      {"2020-02-30", 0, "date"},
      {"31/05/2020", 0, "date"},
      {"2020/5/31", 0, "date"},
      {"1 < 09-03-2020", 4, "date"},
      {std::string(300, '(') + "a", 201, "nested deeper"}};
  for (const auto& [text, offset, words] : faults) {
    try {
      read(text);
      ADD_FAILURE() << text;
    } catch (const ExpressionError& error) {
      EXPECT_EQ(error.offset(), offset) << text;
      EXPECT_THAT(error.what(), HasSubstr(words));
    }
  }
}

TEST_F(Parser, LetsNoNaNSlipThroughMinOrMax) {
  for (const char* text : {"min(1, log(-a))", "min(log(-a), 1)", "max(1, log(-a))"}) {
    EXPECT_TRUE(std::isnan(value(read(text)))) << text;
  }
}

}  // namespace
}  // namespace epifront
