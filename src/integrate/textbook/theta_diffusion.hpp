#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "integrate/stepper.hpp"
#include "integrate/textbook/sparse_solver.hpp"
#include "space/line_solver.hpp"
#include "space/media.hpp"
#include "space/walls.hpp"

namespace epifront {

/// The diffusion of imex-theta. Given r, which is u and what the flows add, it solves
///   u⁺ = r + (1 - θ) k L u + θ k L u⁺,
/// where L includes the walls' fluxes and is divided by the field's inertia. The implicit L takes D
/// at the new time and the old state. On a plane, line solves replace that with
///   (I - θ k X)(I - θ k Y) u⁺ = r + (1 - θ) k (Y u + X (u + θ k Y u)),
/// which has no subtraction at θ = 1, and is of second order at θ = 1/2.
class ThetaDiffusion {
 public:
  /// `inertia` has an array for each field, or null for all ones.
  ThetaDiffusion(const StepperSetup& setup, double theta, std::vector<const double*> inertia);

  const Media& media() const { return new_media_; }
  void begin_step(const State& state, double dt, bool inertia_has_changed);
  /// Turns r into u⁺ in `next`, for all fields or `only` one, and books what the walls let in.
  void apply(State& state, double* next, std::optional<std::size_t> only);

 private:
  void factor_sparse(std::size_t field);
  void add_old_part(std::size_t field, const double* u, double* target);
  void add_along(std::size_t axis, std::size_t field, double factor, const double* u,
                 double* target);
  void add_fluxes(std::size_t axis, std::size_t field, double time, double factor, double* target);
  void hold(std::size_t field, double time, double* u);
  void solve_by_lines(double* next, std::size_t first, std::size_t end);
  void solve_sparse(std::size_t field, double* u);
  double inert_total(std::size_t field, const double* u) const;

  const Problem& problem_;
  const Mesh& mesh_;
  double theta_;
  std::vector<const double*> inertia_;
  Walls walls_;
  Media new_media_;
  std::optional<Media> old_media_;  ///< Not needed at θ = 1.
  std::optional<LineSolver> lines_;
  std::vector<Medium> line_media_;
  std::vector<SparseSolver> sparse_;  ///< For each field, instead of `lines_`.
  Buffer crossed_;                    ///< u + θ k Y u
  Buffer change_;
  double time_ = 0;
  double dt_ = 0;
};

}  // namespace epifront
