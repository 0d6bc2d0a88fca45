#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "epifront/run.hpp"
#include "model/scope.hpp"

namespace epifront {

/// An expression of `fit.observe`. Besides the case's names, in which the fields stand for their
/// totals, it knows each flow's cumulative count, and `new(NAME)` or `new(NAME, LENGTH)`: the gain
/// in a count or a total over the last unit of time, or over LENGTH units.
class Measure {
 public:
  struct Gain {
    std::size_t series = 0;
    double length = 1;
    std::size_t offset = 0;  ///< Of its `new` in the text.
  };

  /// `series` names the totals and the counts. Throws InputError.
  Measure(const Case& scenario, const std::string& column, Formula formula,
          std::vector<std::string> series);

  const std::vector<Gain>& gains() const { return gains_; }
  /// Whether it reads only what never falls: counts of flows, and compartments that nobody leaves.
  bool is_cumulative() const { return is_cumulative_; }
  /// Its state inputs are the series, then the gains. Throws InputError.
  Expr read(Scope& scope) const;

 private:
  std::string key_;
  Formula formula_;  ///< With each `new(...)` blanked to a bare `new`, so that columns stay true.
  std::vector<std::string> series_;
  std::vector<Gain> gains_;
  bool is_cumulative_ = false;
};

}  // namespace epifront
