#pragma once

#include <gtest/gtest.h>

#include <string>

#include "expr/parser.hpp"
#include "expr/scalar_tape.hpp"

namespace epifront {

/// Expressions of the time t and the state inputs a, b and c.
class ExpressionTest : public testing::Test {
 protected:
  Expr read(const std::string& text) {
    return parse(tokenize(text), graph, [&](const Token& name) {
      return name.text == "t" ? graph.time() : graph.input(Op::state, name.text[0] - 'a');
    });
  }

  static double value(Expr expression, std::array<double, 3> state = {2, 3, 5}, double time = 7) {
    return ScalarTape({&expression, 1}).run(time, state)[0];
  }

  Graph graph;
};

}  // namespace epifront
