#pragma once

#include <cstdint>
#include <span>

namespace epifront {

/// Notices damage to stored numbers. It costs little beside writing them.
class Checksum {
 public:
  void add(std::uint64_t word);
  /// The sum depends on how the values are split between calls.
  void add(std::span<const double> values);

  std::uint64_t value() const { return value_; }

 private:
  std::uint64_t value_ = 0;
};

}  // namespace epifront
