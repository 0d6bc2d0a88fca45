#pragma once

/// Where a system u' = f(u) ends up, with time held at its start.

#include <cstddef>
#include <optional>
#include <vector>

#include "analysis/epidemic.hpp"

namespace epifront::analysis {

struct Balance {
  Values net;    ///< f(u)
  Values gross;  ///< The size of all that goes into `net`, by which its rounding is judged.
  /// For each field, whether it is a counter that is still fed. It need not come to rest.
  std::vector<bool> counting;
};

/// Its state has the same number of values for each field, one field after another.
class Dynamics {
 public:
  virtual ~Dynamics() = default;

  virtual const Epidemic& epidemic() const = 0;
  virtual Values rate(const Values& state) = 0;
  virtual Balance balance(const Values& state) = 0;
  /// The inverse of I / step - J, where J is the Jacobian at `state`.
  virtual LinearMap implicit_solver(const Values& state, double step) = 0;
  /// Whether J is the same at every state.
  virtual bool is_linear() const = 0;
};

/// The state, if nothing in it changes any more. Values that are next to nothing beside their
/// field's `peak` may become 0, and counters that are still fed become infinite.
std::optional<Values> at_rest(Dynamics& system, const Values& state, const Values& peaks);

/// Goes to the end in a few implicit steps that grow very long. They conserve all linear sums that
/// the system conserves, but do not keep close to its path. Throws Unavailable.
Values relax(Dynamics& system, Values state, const Progress& progress);

/// Goes to the end along the system's path, for an end that depends on it. Throws Unavailable.
Values follow(Dynamics& system, Values state, const Progress& progress);

}  // namespace epifront::analysis
