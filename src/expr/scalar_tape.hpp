#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "expr/graph.hpp"

namespace epifront {

/// Evaluates expressions at one point. A copy has its own registers, so each thread needs one.
class ScalarTape {
 public:
  ScalarTape() = default;
  explicit ScalarTape(std::span<const Expr> outputs);

  /// The outputs, valid until the next call. Each span holds the inputs of its kind by number.
  std::span<const double> run(std::span<const double> scalars, std::span<const double> state = {},
                              std::span<const double> fields = {});
  std::span<const double> run(double time, std::span<const double> state = {},
                              std::span<const double> fields = {}) {
    return run({&time, 1}, state, fields);
  }

 private:
  struct Instruction {
    Op op;
    std::uint32_t target;
    std::array<std::uint32_t, 3> operands;
    std::uint32_t index;
  };

  const Graph* graph_ = nullptr;
  std::vector<Instruction> instructions_;
  std::vector<std::uint32_t> output_registers_;
  std::vector<double> registers_;
  std::vector<double> outputs_;
};

}  // namespace epifront
