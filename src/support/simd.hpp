// The vocabulary of the kernels. Highway includes it once for each instruction set, so its guard
// toggles with the target.
#if defined(EPIFRONT_SUPPORT_SIMD_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef EPIFRONT_SUPPORT_SIMD_HPP
#undef EPIFRONT_SUPPORT_SIMD_HPP
#else
#define EPIFRONT_SUPPORT_SIMD_HPP
#endif

#include <hwy/highway.h>

#include <array>
#include <cstddef>
#include <utility>

#include "support/buffer.hpp"

HWY_BEFORE_NAMESPACE();
namespace epifront::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

inline constexpr hn::CappedTag<double, 8> doubles{};
using Vector = hn::Vec<decltype(doubles)>;
inline constexpr std::size_t vector_length = hn::MaxLanes(doubles);

inline constexpr std::size_t cache_line = 8;  ///< In values.

/// `vector_padding` values in registers. Its vectors are independent chains of arithmetic, which
/// hide each other's latency. Initialise arrays of vectors with {}: on ARM, the array's own
/// constructor would be compiled for another instruction set than theirs.
using Pack = std::array<Vector, vector_padding / vector_length>;

/// Calls `action(part, first lane)` for each vector of a pack.
template <class Action>
HWY_INLINE void for_each_vector(const Action& action) {
#pragma GCC unroll 16
  for (std::size_t part = 0; part < vector_padding / vector_length; ++part) {
    action(part, part * vector_length);
  }
}

template <class Tag>
HWY_INLINE bool has_negative_sign(Tag tag, hn::Vec<Tag> values) {
  return !hn::AllFalse(tag, hn::Lt(hn::CopySign(hn::Set(tag, 1), values), hn::Zero(tag)));
}

HWY_INLINE Pack zero_pack() {
  Pack pack{};
  for_each_vector([&](std::size_t part, std::size_t /*lane*/) { pack[part] = hn::Zero(doubles); });
  return pack;
}

}  // namespace epifront::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
