#include "support/buffer.hpp"

#include <sys/mman.h>

#include <cstdlib>
#include <new>

namespace epifront {

void* allocate_aligned(std::size_t bytes) {
  constexpr std::size_t cache_line_pair = 128;
  constexpr std::size_t huge_page = std::size_t{2} << 20;
  const bool large = bytes >= huge_page;
  void* memory = nullptr;
  if (posix_memalign(&memory, large ? huge_page : cache_line_pair, bytes) != 0) {
    throw std::bad_alloc();
  }
  if (large) madvise(memory, bytes, MADV_HUGEPAGE);  // Only a hint; failure is harmless.
  return memory;
}

void free_aligned(void* memory) {
  std::free(memory);
}

}  // namespace epifront
