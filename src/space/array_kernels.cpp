#include "space/array_kernels.hpp"

#include <cmath>
#include <limits>

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "space/array_kernels.cpp"
#include <hwy/foreach_target.h>

#include "support/simd.hpp"

HWY_BEFORE_NAMESPACE();
namespace epifront::HWY_NAMESPACE {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

HWY_INLINE double total_of(const Pack& sums) {
  Vector total = hn::Zero(doubles);
  for_each_vector(
      [&](std::size_t part, std::size_t /*lane*/) { total = hn::Add(total, sums[part]); });
  return hn::GetLane(hn::SumOfLanes(doubles, total));
}

double sum_products(const double* a, const double* b, std::size_t count) {
  Pack sums = zero_pack();
  std::size_t i = 0;
  for (; i + vector_padding <= count; i += vector_padding) {
    for_each_vector([&](std::size_t part, std::size_t lane) {
      sums[part] = hn::MulAdd(hn::LoadU(doubles, a + i + lane), hn::LoadU(doubles, b + i + lane),
                              sums[part]);
    });
  }
  double total = total_of(sums);
  for (; i < count; ++i) total += a[i] * b[i];
  return total;
}

double find_least(const double* values, const double* weights, std::size_t count) {
  Vector least = hn::Set(doubles, infinity);
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count; i += vector_length) {
    const auto outside = hn::Eq(hn::LoadU(doubles, weights + i), hn::Zero(doubles));
    least = hn::Min(
        least, hn::IfThenElse(outside, hn::Set(doubles, infinity), hn::LoadU(doubles, values + i)));
  }
  return hn::GetLane(hn::MinOfLanes(doubles, least));
}

double sum_squares(const double* values, std::size_t count, double scale) {
  Pack sums = zero_pack();
  for (std::size_t i = 0; i < count; i += vector_padding) {
    for_each_vector([&](std::size_t part, std::size_t lane) {
      const Vector value = hn::Mul(hn::LoadU(doubles, values + i + lane), hn::Set(doubles, scale));
      sums[part] = hn::MulAdd(value, value, sums[part]);
    });
  }
  return total_of(sums);
}

}  // namespace
}  // namespace epifront::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace epifront {

HWY_EXPORT(sum_products);
HWY_EXPORT(find_least);
HWY_EXPORT(sum_squares);

double dot(const double* a, const double* b, std::size_t count) {
  return HWY_DYNAMIC_DISPATCH(sum_products)(a, b, count);
}

double least_inside(const double* values, const double* weights, std::size_t count) {
  return HWY_DYNAMIC_DISPATCH(find_least)(values, weights, count);
}

double norm(const double* values, std::size_t count) {
  const double plain = HWY_DYNAMIC_DISPATCH(sum_squares)(values, count, 1);
  if (plain > 1e-200 && plain < 1e200) return std::sqrt(plain);
  const double scale = plain < 1 ? 0x1p600 : 0x1p-600;
  return std::sqrt(HWY_DYNAMIC_DISPATCH(sum_squares)(values, count, scale)) / scale;
}

}  // namespace epifront
#endif
