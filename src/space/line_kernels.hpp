#pragma once

/// Kernels on bundles of lines. A bundle holds one row after another, and a row holds one value of
/// each line, so that a recurrence down the lines runs in all the lanes of a vector at once.

#include <array>
#include <cstddef>

#include "support/buffer.hpp"

namespace epifront {

/// The widths that a bundle may have, besides 1.
inline constexpr std::size_t wide_bundle = vector_padding;
inline constexpr std::size_t medium_bundle = 8;
inline constexpr std::size_t narrow_bundle = 4;

/// Where a bundle's lines lie in an array over the nodes. One of the strides is 1.
struct Window {
  std::size_t width = 1;
  std::size_t lanes = 1;  ///< Those in use. The rest repeat the last, so they compute nothing odd.
  std::size_t rows = 0;
  std::size_t first_node = 0;
  std::size_t lane_stride = 1;
  std::size_t row_stride = 1;

  std::size_t size() const { return width * rows; }
  std::size_t node(std::size_t row, std::size_t lane) const {
    return first_node + row * row_stride + lane * lane_stride;
  }
};

void gather(const Window& window, const double* array, double* bundle);
void scatter(const Window& window, const double* bundle, double* array);

/// w_k (x_k - u_k) = c_(k-1) (x_(k-1) - x_k) + c_k (x_(k+1) - x_k) on each line, where
/// w = widths × capacities and c = lane_scales × openings × faces.
struct LineSystem {
  std::size_t width = 1;
  std::size_t rows = 0;
  const double* widths = nullptr;    ///< For each row.
  const double* openings = nullptr;  ///< For each row.
  std::array<double, wide_bundle> lane_scales{};
  const double* capacities = nullptr;  ///< A bundle, or null for ones.
  const double* faces = nullptr;       ///< A bundle, or null for ones.
};

/// Elimination, written so that both sweeps take weighted means of numbers of one sign:
///   z_k = (1 - forward_k) u_k + forward_k z_(k-1),  x_k = (1 - backward_k) z_k + backward_k
///   x_(k+1).
/// Nothing cancels, so x is never negative unless u is, and tiny values keep their accuracy.
struct LineFactors {
  const double* forward = nullptr;
  const double* backward = nullptr;
  bool shared = false;  ///< They have width 1 and serve every line.
};

/// `forward` may be the capacities and `backward` the faces.
void factor_lines(const LineSystem& system, double* forward, double* backward);

/// Writes x, which may overwrite u.
void solve_lines(const Window& window, const LineFactors& factors, const double* u, double* x);
/// Writes 2 x - u to another bundle. Returns whether any value has a negative sign.
bool reflect_lines(const Window& window, const LineFactors& factors, const double* u,
                   double* result);

/// How an explicit step keeps a node from giving more than it has and receives.
struct Curb {
  bool applies = true;
  /// For each face, a bundle to which the step adds what it holds back.
  double* withheld = nullptr;
  /// Instead it sends that across itself, if it has plenty, and resets it to 0. When compartments
  /// that move alike stand in for each other so, their sum moves as if nothing had been curbed.
  bool stands_in = false;
};

/// In place, w_k (u⁺_k - u_k) = c_(k-1) (v_(k-1) - v_k) + c_k (v_(k+1) - v_k), where w = widths and
/// v = u / capacities.
void advance_lines(const LineSystem& system, const Curb& curb, double* u, double* scratch);

/// Raises each lane's values to its floor, and writes to `least` the least it had, or 0.
void raise_to_floors(const Window& window, const double* floors, double* values, double* least);

/// In place, on whole vectors.
void multiply(double* values, const double* factors, std::size_t count);
void divide(double* values, const double* divisors, std::size_t count);

}  // namespace epifront
