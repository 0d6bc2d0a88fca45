#include "io/result/checksum.hpp"

#include <array>
#include <bit>

namespace epifront {

void Checksum::add(std::uint64_t word) {
  constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
  value_ = std::rotl((value_ ^ word) * golden_ratio, 29) + 1;
}

void Checksum::add(std::span<const double> values) {
  // Fletcher's two running sums, in independent lanes that the compiler can vectorise.
  constexpr std::size_t lanes = 8;
  std::array<std::uint64_t, lanes> sums{};
  std::array<std::uint64_t, lanes> sums_of_sums{};
  const std::size_t whole = values.size() / lanes * lanes;
  for (std::size_t first = 0; first < whole; first += lanes) {
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      sums[lane] += std::bit_cast<std::uint64_t>(values[first + lane]);
      sums_of_sums[lane] += sums[lane];
    }
  }
  for (std::size_t lane = 0; lane < lanes && whole > 0; ++lane) {
    add(sums[lane]);
    add(sums_of_sums[lane]);
  }
  for (const double value : values.subspan(whole)) add(std::bit_cast<std::uint64_t>(value));
}

}  // namespace epifront
