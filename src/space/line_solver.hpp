#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "space/media.hpp"
#include "space/tally.hpp"

namespace epifront {

/// With A = I - step L along one axis:
enum class LineStep {
  implicit,  ///< u⁺ = A⁻¹u.
  /// u⁺ = 2 A⁻¹u - u, which covers twice `step`. A line on which that would make a compartment
  /// negative gets A⁻¹A⁻¹u instead.
  crank_nicolson,
  /// u⁺ = u + step L u, where no node of a compartment gives more than it has and receives. Only on
  /// a plane without Dirichlet walls.
  curbed_explicit,
  implicit_then_explicit,  ///< Those two, each by `step`.
};

/// Nodes that are in the cache between two solves. Each span has one array for each field or place.
struct Block {
  Span span;
  std::size_t thread = 0;
  std::span<const double* const> from;
  std::span<double* const> to;
  std::span<const double* const> places;
};

/// One trip through memory: a step along the lines, a visit to every node, and another step.
struct Pass {
  std::size_t axis = 0;
  double step = 0;  ///< As for LineStep.
  std::optional<LineStep> before;
  std::optional<LineStep> after;
  std::span<const double* const> places;  ///< Arrays over the nodes that the visit needs.
  std::function<void(const Block&)> visit;
};

/// Solves the tridiagonal systems of diffusion along one axis, many lines at once. Every value
/// keeps its relative accuracy, however small it is, and a pinned node keeps its value. Factors are
/// kept for as long as the step and the media stay the same, if memory allows.
class LineSolver {
 public:
  explicit LineSolver(const Problem& problem);
  ~LineSolver();

  /// Call this again whenever the arrays that the media view have changed.
  void set_media(const std::vector<Medium>& media);
  /// Works in place on a whole state, or on `only` one of its fields.
  void solve(std::size_t axis, LineStep kind, double step, double* state,
             std::optional<std::size_t> only = {});

  /// Reads the state `from` and writes it `to` the same or another one.
  void run(const Pass& pass, const double* from, double* to);
  /// A tally for the blocks of the passes along an axis.
  Tally make_tally(std::size_t axis, std::size_t quantities) const;
  int threads() const;

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace epifront
