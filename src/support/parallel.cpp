#include "support/parallel.hpp"

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

namespace epifront {
namespace {

#if defined(__SSE2__)

constexpr std::uint64_t flush_bits = 0x8040;  // Flush-to-zero and denormals-are-zero.

std::uint64_t read_mode() {
  return _mm_getcsr();
}

void write_mode(std::uint64_t mode) {
  _mm_setcsr(static_cast<unsigned>(mode));
}

#elif defined(__aarch64__)

constexpr std::uint64_t flush_bits = 1U << 24;  // FZ.

std::uint64_t read_mode() {
  std::uint64_t mode = 0;
  __asm__ __volatile__("mrs %0, fpcr" : "=r"(mode));
  return mode;
}

void write_mode(std::uint64_t mode) {
  __asm__ __volatile__("msr fpcr, %0" : : "r"(mode));
}

#else  // Elsewhere denormals are kept, which is right but may be slow.

constexpr std::uint64_t flush_bits = 0;

std::uint64_t read_mode() {
  return 0;
}

void write_mode(std::uint64_t /*mode*/) {}

#endif

}  // namespace

FlushDenormals::FlushDenormals() : callers_mode_(read_mode()) {
  write_mode(callers_mode_ | flush_bits);
}

FlushDenormals::~FlushDenormals() {
  write_mode(callers_mode_);
}

}  // namespace epifront
