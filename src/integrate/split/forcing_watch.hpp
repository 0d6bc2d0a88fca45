#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "expr/scalar_tape.hpp"
#include "integrate/stepper.hpp"

namespace epifront {

/// Looks ahead at the parts of a model that read the time alone, so that a smooth pulse does not
/// pass unseen between two checks of the step.
class ForcingWatch {
 public:
  ForcingWatch(const Model& model, double tolerance);

  bool is_idle() const { return checked_bends_.empty(); }
  /// Notes that a step was checked, and found good.
  void note_check(const Segment& segment, double start, double step);
  /// How many of `most` steps go by before a part bends noticeably, and much more than it did then.
  std::size_t quiet_steps(const Segment& segment, double start, double step, std::size_t most);
  void transfer(Archive& archive) { archive.numbers("auto_checked_bends", checked_bends_); }

 private:
  void measure(const Segment& segment, double start, double step);

  double tolerance_;
  ScalarTape tape_;
  std::vector<double> checked_bends_;
  std::vector<double> bends_;  ///< Each part's second difference over the step last measured.
  std::vector<double> sizes_;
};

}  // namespace epifront
