#include <algorithm>
#include <type_traits>

#include "space/line_kernels.hpp"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "space/window_kernels.cpp"
#include <hwy/foreach_target.h>

#include "support/simd.hpp"

HWY_BEFORE_NAMESPACE();
namespace epifront::HWY_NAMESPACE {
namespace {

constexpr std::size_t tile = 4;
constexpr std::size_t cache_line = 8;

/// Transposes a tile. The strides are those between the tile's rows.
HWY_INLINE void transpose(const double* from, std::size_t from_stride, double* to,
                          std::size_t to_stride) {
#if HWY_MAX_BYTES >= 32 && HWY_ARCH_X86
  const hn::FixedTag<double, tile> whole;
  const hn::FixedTag<double, tile / 2> half;
  for (std::size_t column = 0; column < tile; column += 2) {
    const auto pairs = [&](std::size_t row) {
      return hn::Combine(whole, hn::LoadU(half, from + (row + 2) * from_stride + column),
                         hn::LoadU(half, from + row * from_stride + column));
    };
    const auto even = pairs(0);
    const auto odd = pairs(1);
    hn::StoreU(hn::InterleaveLower(whole, even, odd), whole, to + column * to_stride);
    hn::StoreU(hn::InterleaveUpper(whole, even, odd), whole, to + (column + 1) * to_stride);
  }
#else
  for (std::size_t row = 0; row < tile; ++row) {
    for (std::size_t column = 0; column < tile; ++column) {
      to[column * to_stride + row] = from[row * from_stride + column];
    }
  }
#endif
}

/// Copies between an array and a bundle, in whichever direction their constness allows.
template <class ArrayValue, class BundleValue>
class Mover {
 public:
  Mover(const Window& window, ArrayValue* array, BundleValue* bundle)
      : window_(window), array_(array), bundle_(bundle) {}

  void move() const {
    if (window_.lanes == wide_bundle && window_.lane_stride == 1) return move_rows<wide_bundle>();
    const bool is_full = window_.lanes == window_.width && window_.lane_stride == 1;
    if (is_full && window_.width == medium_bundle) return move_rows<medium_bundle>();
    const bool in_tiles = window_.row_stride == 1;
    const std::size_t tiled_rows = in_tiles ? window_.rows / tile * tile : 0;
    const std::size_t tiled_lanes = window_.lanes / tile * tile;
    // A stretch of rows stays in the L1 cache until all of its lanes have been moved.
    constexpr std::size_t stretch = 64;
    for (std::size_t first = 0; first < tiled_rows; first += stretch) {
      for (std::size_t lane = 0; lane < tiled_lanes; lane += tile) {
        move_tiles(first, std::min(first + stretch, tiled_rows), lane);
      }
    }
    move_values(0, tiled_rows, tiled_lanes);
    move_values(tiled_rows, window_.rows, 0);
  }

 private:
  static constexpr bool gathers = std::is_const_v<ArrayValue>;

  /// The processor does not foresee steps as long as a row of the grid.
  template <std::size_t Width>
  void move_rows() const {
    constexpr std::size_t rows_ahead = 16;
    const Window window = window_;
    ArrayValue* in_array = array_ + window.first_node;
    BundleValue* in_bundle = bundle_;
    for (std::size_t row = 0; row < window.rows; ++row) {
      if (row + rows_ahead < window.rows) {
        for (std::size_t lane = 0; lane <= Width; lane += cache_line) {
          __builtin_prefetch(in_array + rows_ahead * window.row_stride + std::min(lane, Width - 1),
                             gathers ? 0 : 1);
        }
      }
      for (std::size_t lane = 0; lane < Width; lane += vector_length) {
        if constexpr (gathers) {
          hn::StoreU(hn::LoadU(doubles, in_array + lane), doubles, in_bundle + lane);
        } else {
          hn::StoreU(hn::LoadU(doubles, in_bundle + lane), doubles, in_array + lane);
        }
      }
      if (row + 1 < window.rows) in_array += window.row_stride;
      in_bundle += Width;
    }
  }

  void move_tiles(std::size_t first_row, std::size_t end_row, std::size_t lane) const {
    const Window window = window_;
    ArrayValue* in_array = array_ + window.node(0, lane);
    BundleValue* in_bundle = bundle_ + lane;
    for (std::size_t row = first_row; row < end_row; row += tile) {
      if constexpr (gathers) {
        transpose(in_array + row, window.lane_stride, in_bundle + row * window.width, window.width);
      } else {
        transpose(in_bundle + row * window.width, window.width, in_array + row, window.lane_stride);
      }
    }
  }

  void move_values(std::size_t first_row, std::size_t end_row, std::size_t first_lane) const {
    const Window window = window_;
    if (first_lane == window.width) return;
    for (std::size_t row = first_row; row < end_row; ++row) {
      BundleValue* values = bundle_ + row * window.width;
      for (std::size_t lane = first_lane; lane < window.lanes; ++lane) {
        if constexpr (gathers) {
          values[lane] = array_[window.node(row, lane)];
        } else {
          array_[window.node(row, lane)] = values[lane];
        }
      }
      if constexpr (gathers) {
        std::fill(values + window.lanes, values + window.width, values[window.lanes - 1]);
      }
    }
  }

  const Window& window_;
  ArrayValue* array_;
  BundleValue* bundle_;
};

void gather_window(const Window& window, const double* array, double* bundle) {
  Mover(window, array, bundle).move();
}

void scatter_window(const Window& window, const double* bundle, double* array) {
  Mover(window, array, bundle).move();
}

}  // namespace
}  // namespace epifront::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace epifront {

HWY_EXPORT(gather_window);
HWY_EXPORT(scatter_window);

void gather(const Window& window, const double* array, double* bundle) {
  HWY_DYNAMIC_DISPATCH(gather_window)(window, array, bundle);
}

void scatter(const Window& window, const double* bundle, double* array) {
  HWY_DYNAMIC_DISPATCH(scatter_window)(window, bundle, array);
}

}  // namespace epifront
#endif
