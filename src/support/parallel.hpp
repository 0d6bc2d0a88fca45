#pragma once

#include <omp.h>

#include <cstddef>
#include <cstdint>
#include <exception>
#include <mutex>

namespace epifront {

/// Treats denormal numbers as zero while it lives. Far ahead of a front most values underflow, and
/// arithmetic on denormals can be a hundred times slower.
class FlushDenormals {
 public:
  FlushDenormals();
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;
  ~FlushDenormals();

 private:
  std::uint64_t callers_mode_;
};

/// Calls `task(index, thread)` for each index, with denormals flushed. No task may depend on which
/// thread runs it. If tasks throw, the exception of the lowest index is passed on.
template <class Task>
void parallel_for(std::size_t count, int threads, const Task& task) {
  if (threads == 1 || count < 2) {
    const FlushDenormals mode;
    for (std::size_t index = 0; index < count; ++index) task(index, std::size_t{0});
    return;
  }
  std::mutex mutex;
  std::exception_ptr failure;
  std::size_t failed_index = count;
#pragma omp parallel num_threads(threads)
  {
    const FlushDenormals mode;
#pragma omp for schedule(static) nowait
    for (std::size_t index = 0; index < count; ++index) {
      try {
        task(index, static_cast<std::size_t>(omp_get_thread_num()));
      } catch (...) {
        const std::lock_guard lock(mutex);
        if (index < failed_index) failure = std::current_exception();
        if (index < failed_index) failed_index = index;
      }
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace epifront
