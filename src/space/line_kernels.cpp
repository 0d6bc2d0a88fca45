#include "space/line_kernels.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <type_traits>

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "space/line_kernels.cpp"
#include <hwy/foreach_target.h>

#include "support/simd.hpp"

HWY_BEFORE_NAMESPACE();
namespace epifront::HWY_NAMESPACE {
namespace {

/// A row of a bundle in registers. Its vectors are independent chains, which hide each other's
/// latency.
template <std::size_t Width>
struct Row {
  static constexpr hn::CappedTag<double, std::min<std::size_t>(Width, vector_length)> tag{};
  static constexpr std::size_t length = hn::MaxLanes(tag);
  using Part = hn::Vec<decltype(tag)>;

  Row() {
    each([](Part& part, std::size_t /*lane*/) { part = hn::Zero(tag); });
  }

  /// Calls `action(part, first lane)` for each of its vectors.
  template <class Action>
  HWY_INLINE void each(const Action& action) {
#pragma GCC unroll 16
    for (std::size_t i = 0; i < parts.size(); ++i) action(parts[i], i * length);
  }
  static HWY_INLINE Part load(const double* bundle, std::size_t row, std::size_t lane) {
    return hn::LoadU(tag, bundle + row * Width + lane);
  }
  static HWY_INLINE void store(Part value, double* bundle, std::size_t row, std::size_t lane) {
    hn::StoreU(value, tag, bundle + row * Width + lane);
  }

  std::array<Part, Width / length> parts;
};

/// With e_k what row k weighs once the rows before it are eliminated:
/// backward_k = c_k / (e_k + c_k), e_(k+1) = w_(k+1) + backward_k e_k, forward_k = 1 - w_k / e_k.
template <std::size_t Width>
void factor_rows(const LineSystem& system, double* forward, double* backward) {
  using Rows = Row<Width>;
  Rows inherited;
  for (std::size_t row = 0; row < system.rows; ++row) {
    const auto width = hn::Set(Rows::tag, system.widths[row]);
    const auto opening = hn::Set(Rows::tag, row + 1 < system.rows ? system.openings[row] : 0);
    inherited.each([&](auto& carried, std::size_t lane) {
      auto w = width;
      auto c = hn::Mul(opening, Rows::load(system.lane_scales.data(), 0, lane));
      if (system.capacities != nullptr) w = hn::Mul(w, Rows::load(system.capacities, row, lane));
      if (system.faces != nullptr) c = hn::Mul(c, Rows::load(system.faces, row, lane));
      const auto e = hn::Add(w, carried);
      const auto share = hn::Div(c, hn::Add(e, c));
      Rows::store(hn::Div(carried, e), forward, row, lane);
      Rows::store(share, backward, row, lane);
      carried = hn::Mul(share, e);
    });
  }
}

template <std::size_t Width, bool Shared, bool Reflect>
bool sweep(std::size_t rows, const LineFactors& factors, const double* u, double* x) {
  using Rows = Row<Width>;
  // A shared factor is read before the row, whose stores might otherwise seem to change it.
  const auto mean_in = [](const double* shares, std::size_t row) {
    const auto common = hn::Set(Rows::tag, Shared ? shares[row] : 0);
    return [=](std::size_t lane, auto own, auto other) {
      const auto share = Shared ? common : Rows::load(shares, row, lane);
      return hn::MulAdd(share, other, hn::NegMulAdd(share, own, own));
    };
  };
  const LineFactors local = factors;
  Rows last;
  for (std::size_t row = 0; row < rows; ++row) {
    const auto mean = mean_in(local.forward, row);
    last.each([&](auto& z, std::size_t lane) {
      z = mean(lane, Rows::load(u, row, lane), z);
      Rows::store(z, x, row, lane);
    });
  }
  auto signs = hn::Zero(Rows::tag);
  for (std::size_t row = rows; row-- > 0;) {
    const auto mean = mean_in(local.backward, row);
    last.each([&](auto& next, std::size_t lane) {
      auto value = next = mean(lane, Rows::load(x, row, lane), next);
      if constexpr (Reflect) {
        value = hn::Add(value, hn::Sub(value, Rows::load(u, row, lane)));
        signs = hn::Or(signs, value);
      }
      Rows::store(value, x, row, lane);
    });
  }
  std::array<double, Rows::length> merged{};
  Rows::store(signs, merged.data(), 0, 0);
  return std::ranges::any_of(merged, [](double bits) { return std::signbit(bits); });
}

/// The first sweep finds what crosses each face, and curbs what goes forward; the second curbs what
/// goes backward. A node that gives to both sides has half of its people for each.
template <std::size_t Width, bool StandsIn>
void advance_rows(const LineSystem system, const Curb curb, double* u, double* crossing) {
  using Rows = Row<Width>;
  const auto credit =
      hn::Set(Rows::tag, curb.applies ? 0 : std::numeric_limits<double>::infinity());
  const auto stock = [&](std::size_t row, std::size_t lane) {
    return hn::MulAdd(hn::Set(Rows::tag, system.widths[row]), Rows::load(u, row, lane), credit);
  };
  const auto level = [&](std::size_t row, std::size_t lane) {
    if (system.capacities == nullptr) return Rows::load(u, row, lane);
    return hn::Div(Rows::load(u, row, lane), Rows::load(system.capacities, row, lane));
  };
  Rows levels;
  Rows entering;
  levels.each([&](auto& here, std::size_t lane) { here = level(0, lane); });
  for (std::size_t row = 0; row + 1 < system.rows; ++row) {
    entering.each([&](auto& amount, std::size_t lane) {
      auto& here = levels.parts[lane / Rows::length];
      const auto next = level(row + 1, lane);
      auto c = hn::Mul(hn::Set(Rows::tag, system.openings[row]),
                       Rows::load(system.lane_scales.data(), 0, lane));
      if (system.faces != nullptr) c = hn::Mul(c, Rows::load(system.faces, row, lane));
      const auto own = stock(row, lane);
      const auto most = hn::Max(hn::Mul(hn::Set(Rows::tag, 0.5), own), hn::Add(own, amount));
      auto wanted = hn::Mul(c, hn::Sub(here, next));
      const auto withheld = Rows::load(curb.withheld, row, lane);
      if constexpr (StandsIn) {
        const auto plenty = hn::Mul(hn::Set(Rows::tag, 0.25), hn::Min(own, stock(row + 1, lane)));
        wanted = hn::Add(wanted, hn::IfThenElseZero(hn::Le(hn::Abs(withheld), plenty), withheld));
      }
      amount = hn::Min(most, wanted);
      Rows::store(StandsIn ? hn::Zero(Rows::tag) : hn::Add(withheld, hn::Sub(wanted, amount)),
                  curb.withheld, row, lane);
      Rows::store(amount, crossing, row, lane);
      here = next;
    });
  }
  Rows leaving;
  for (std::size_t row = system.rows; row-- > 0;) {
    const auto per_width = hn::Set(Rows::tag, 1 / system.widths[row]);
    leaving.each([&](auto& after, std::size_t lane) {
      auto before = hn::Zero(Rows::tag);
      if (row > 0) {
        const auto wanted = Rows::load(crossing, row - 1, lane);
        before = hn::Max(hn::Sub(after, stock(row, lane)), wanted);
        const auto withheld = Rows::load(curb.withheld, row - 1, lane);
        if (!StandsIn)
          Rows::store(hn::Add(withheld, hn::Sub(wanted, before)), curb.withheld, row - 1, lane);
      }
      const auto value = hn::MulAdd(per_width, hn::Sub(before, after), Rows::load(u, row, lane));
      // A node that gave all it had may miss 0 by a rounding error.
      Rows::store(hn::Max(hn::Sub(hn::Zero(Rows::tag), credit), value), u, row, lane);
      after = before;
    });
  }
}

/// Calls `action` with the width as a constant.
template <class Action>
HWY_INLINE auto with_width(std::size_t width, const Action& action) {
  if (width == narrow_bundle) return action(std::integral_constant<std::size_t, narrow_bundle>{});
  if (width == medium_bundle) return action(std::integral_constant<std::size_t, medium_bundle>{});
  return action(std::integral_constant<std::size_t, wide_bundle>{});
}

template <bool Reflect>
bool sweep_any(const Window& window, const LineFactors& factors, const double* u, double* x) {
  return with_width(window.width, [&](auto width) {
    return factors.shared ? sweep<width(), true, Reflect>(window.rows, factors, u, x)
                          : sweep<width(), false, Reflect>(window.rows, factors, u, x);
  });
}

void factor(const LineSystem& system, double* forward, double* backward) {
  if (system.width == 1) return factor_rows<1>(system, forward, backward);
  with_width(system.width, [&](auto width) { factor_rows<width()>(system, forward, backward); });
}

void solve(const Window& window, const LineFactors& factors, const double* u, double* x) {
  sweep_any<false>(window, factors, u, x);
}

bool reflect(const Window& window, const LineFactors& factors, const double* u, double* result) {
  return sweep_any<true>(window, factors, u, result);
}

void advance(const LineSystem& system, const Curb& curb, double* u, double* scratch) {
  with_width(system.width, [&](auto width) {
    if (curb.stands_in) return advance_rows<width(), true>(system, curb, u, scratch);
    advance_rows<width(), false>(system, curb, u, scratch);
  });
}

void raise(const Window& window, const double* floors, double* values, double* least) {
  with_width(window.width, [&, rows = window.rows](auto width) {
    using Rows = Row<width()>;
    Rows lowest;
    for (std::size_t row = 0; row < rows; ++row) {
      lowest.each([&](auto& low, std::size_t lane) {
        const auto value = Rows::load(values, row, lane);
        const auto floor = Rows::load(floors, 0, lane);
        low = hn::Min(low, value);
        Rows::store(hn::IfThenElse(hn::Le(value, floor), floor, value), values, row, lane);
      });
    }
    lowest.each([&](auto& low, std::size_t lane) { Rows::store(low, least, 0, lane); });
  });
}

void multiply_all(double* values, const double* factors, std::size_t count) {
  for (std::size_t i = 0; i < count; i += vector_length) {
    hn::StoreU(hn::Mul(hn::LoadU(doubles, values + i), hn::LoadU(doubles, factors + i)), doubles,
               values + i);
  }
}

void divide_all(double* values, const double* divisors, std::size_t count) {
  for (std::size_t i = 0; i < count; i += vector_length) {
    hn::StoreU(hn::Div(hn::LoadU(doubles, values + i), hn::LoadU(doubles, divisors + i)), doubles,
               values + i);
  }
}

}  // namespace
}  // namespace epifront::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace epifront {

HWY_EXPORT(factor);
HWY_EXPORT(solve);
HWY_EXPORT(reflect);
HWY_EXPORT(advance);
HWY_EXPORT(raise);
HWY_EXPORT(multiply_all);
HWY_EXPORT(divide_all);

void factor_lines(const LineSystem& system, double* forward, double* backward) {
  HWY_DYNAMIC_DISPATCH(factor)(system, forward, backward);
}

void solve_lines(const Window& window, const LineFactors& factors, const double* u, double* x) {
  HWY_DYNAMIC_DISPATCH(solve)(window, factors, u, x);
}

bool reflect_lines(const Window& window, const LineFactors& factors, const double* u,
                   double* result) {
  return HWY_DYNAMIC_DISPATCH(reflect)(window, factors, u, result);
}

void advance_lines(const LineSystem& system, const Curb& curb, double* u, double* scratch) {
  HWY_DYNAMIC_DISPATCH(advance)(system, curb, u, scratch);
}

void raise_to_floors(const Window& window, const double* floors, double* values, double* least) {
  HWY_DYNAMIC_DISPATCH(raise)(window, floors, values, least);
}

void multiply(double* values, const double* factors, std::size_t count) {
  HWY_DYNAMIC_DISPATCH(multiply_all)(values, factors, count);
}

void divide(double* values, const double* divisors, std::size_t count) {
  HWY_DYNAMIC_DISPATCH(divide_all)(values, divisors, count);
}

}  // namespace epifront
#endif
