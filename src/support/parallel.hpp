#pragma once

#include <omp.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <mutex>
#include <optional>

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

/// Hands out the indices of a loop. Each thread has a range of its own, since neighbouring tasks
/// share memory, and then helps with the others', since neither tasks nor cores are all alike.
class TaskRanges {
 public:
  TaskRanges(std::size_t count, int threads);
  /// Each index comes once. Threads may call this at once.
  std::optional<std::size_t> next(std::size_t thread);

 private:
  struct alignas(128) Range {
    std::atomic<std::size_t> next;
    std::size_t end = 0;
  };

  std::array<Range, 64> ranges_;
  std::size_t used_;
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
  TaskRanges tasks(count, threads);
  const TeamWatch watch;
#pragma omp parallel num_threads(threads) reduction(+ : work)
  {
    work -= TeamWatch::own_time();
    const FlushDenormals mode;
    const auto thread = static_cast<std::size_t>(omp_get_thread_num());
    while (const std::optional<std::size_t> index = tasks.next(thread)) {
      try {
        task(*index, thread);
      } catch (...) {
        const std::lock_guard lock(mutex);
        if (*index < failed_index) failure = std::current_exception();
        failed_index = std::min(*index, failed_index);
      }
    }
    work += TeamWatch::own_time();
  }
  watch.finish(work);
  if (failure) std::rethrow_exception(failure);
}

}  // namespace epifront
