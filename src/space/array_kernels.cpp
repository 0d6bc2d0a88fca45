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

double sum_products(const double* a, const double* b, std::size_t count) {
  Pack sums = zero_pack();
  std::size_t i = 0;
  for (; i + vector_padding <= count; i += vector_padding) {
    for_each_vector([&](std::size_t part, std::size_t lane) {
      sums[part] = hn::MulAdd(hn::LoadU(doubles, a + i + lane), hn::LoadU(doubles, b + i + lane),
                              sums[part]);
    });
  }
  for (std::size_t part = 1; part < sums.size(); ++part) sums[0] = hn::Add(sums[0], sums[part]);
  double total = hn::GetLane(hn::SumOfLanes(doubles, sums[0]));
  for (; i < count; ++i) total += a[i] * b[i];
  return total;
}

double find_least(const double* values, const double* weights, std::size_t count) {
  Vector least = hn::Set(doubles, infinity);
  for (std::size_t i = 0; i < count; i += vector_length) {
    const auto outside = hn::Eq(hn::LoadU(doubles, weights + i), hn::Zero(doubles));
    least = hn::Min(
        least, hn::IfThenElse(outside, hn::Set(doubles, infinity), hn::LoadU(doubles, values + i)));
  }
  return hn::GetLane(hn::MinOfLanes(doubles, least));
}

Difference find_difference(const double* a, const double* b, std::size_t count) {
  Vector largest = hn::Zero(doubles);
  Vector magnitude = hn::Zero(doubles);
  for (std::size_t i = 0; i < count; i += vector_length) {
    const Vector value = hn::LoadU(doubles, a + i);
    const Vector gap = hn::Abs(hn::Sub(value, hn::LoadU(doubles, b + i)));
    largest = hn::Max(largest, hn::IfThenElse(hn::IsNaN(gap), hn::Set(doubles, infinity), gap));
    magnitude = hn::Max(magnitude, hn::Abs(value));
  }
  return {hn::GetLane(hn::MaxOfLanes(doubles, largest)),
          hn::GetLane(hn::MaxOfLanes(doubles, magnitude))};
}

}  // namespace
}  // namespace epifront::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace epifront {

HWY_EXPORT(sum_products);
HWY_EXPORT(find_least);
HWY_EXPORT(find_difference);

double dot(const double* a, const double* b, std::size_t count) {
  return HWY_DYNAMIC_DISPATCH(sum_products)(a, b, count);
}

double least_inside(const double* values, const double* weights, std::size_t count) {
  return HWY_DYNAMIC_DISPATCH(find_least)(values, weights, count);
}

Difference compare(const double* a, const double* b, std::size_t count) {
  return HWY_DYNAMIC_DISPATCH(find_difference)(a, b, count);
}

}  // namespace epifront
#endif
