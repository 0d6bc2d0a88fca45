#pragma once

#include <cstddef>
#include <limits>
#include <vector>

namespace epifront {

/// Kernels work on this many values at once, so arrays are padded to a multiple of it.
inline constexpr std::size_t vector_padding = 16;

constexpr std::size_t padded(std::size_t count) {
  return (count + vector_padding - 1) / vector_padding * vector_padding;
}

/// Values this small have lost digits to underflow, so relative tests do not apply to them.
inline constexpr double underflow_margin = std::numeric_limits<double>::min() * 0x1p52;

void* allocate_aligned(std::size_t bytes);
void free_aligned(void* memory);

/// Aligns to cache lines, and asks for huge pages for large arrays: a sweep down the columns of a
/// grid would otherwise touch a new page in every row.
template <class Value>
struct AlignedAllocator {
  using value_type = Value;

  AlignedAllocator() = default;
  template <class Other>
  explicit AlignedAllocator(const AlignedAllocator<Other>& /*other*/) {}

  Value* allocate(std::size_t count) {
    return static_cast<Value*>(allocate_aligned(count * sizeof(Value)));
  }
  void deallocate(Value* memory, std::size_t /*count*/) { free_aligned(memory); }
  bool operator==(const AlignedAllocator&) const = default;
};

using Buffer = std::vector<double, AlignedAllocator<double>>;

}  // namespace epifront
