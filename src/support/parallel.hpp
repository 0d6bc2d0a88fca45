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

/// Times one parallel loop. When other programs hold the cores, threads wait for each other so long
/// that one alone is several times faster, so the calling thread then works alone for a while.
class TeamWatch {
 public:
  static bool should_work_alone();
  /// The processor time of the calling thread, in seconds.
  static double own_time();

  TeamWatch();
  /// `work` is the processor time that all the threads spent on tasks.
  void finish(double work) const;

 private:
  double start_;
};

/// Calls `task(index, thread)` for each index, with denormals flushed. No task may depend on which
/// thread runs it. If tasks throw, the exception of the lowest index is passed on.
template <class Task>
void parallel_for(std::size_t count, int threads, const Task& task) {
  if (threads == 1 || count < 2 || TeamWatch::should_work_alone()) {
    const FlushDenormals mode;
    for (std::size_t index = 0; index < count; ++index) task(index, std::size_t{0});
    return;
  }
  std::mutex mutex;
  std::exception_ptr failure;
  std::size_t failed_index = count;
  double work = 0;
  const TeamWatch watch;
#pragma omp parallel num_threads(threads) reduction(+ : work)
  {
    work -= TeamWatch::own_time();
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
    work += TeamWatch::own_time();
  }
  watch.finish(work);
  if (failure) std::rethrow_exception(failure);
}

}  // namespace epifront
