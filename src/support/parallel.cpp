#include "support/parallel.hpp"

#include <algorithm>
#include <ctime>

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

double seconds_on(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

/// How the calling thread's team has fared. All are seconds.
struct TeamRecord {
  static constexpr double margin = 0.02;
  static constexpr double shortest_pause = 0.03;
  static constexpr double longest_pause = 2;

  double gain = margin;  ///< Over working alone, within the margin either way.
  double pause = shortest_pause;
  double alone_until = 0;
};

TeamRecord& team_record() {
  thread_local TeamRecord record;
  return record;
}

}  // namespace

bool TeamWatch::should_work_alone() {
  return seconds_on(CLOCK_MONOTONIC) < team_record().alone_until;
}

double TeamWatch::own_time() {
  return seconds_on(CLOCK_THREAD_CPUTIME_ID);
}

TeamWatch::TeamWatch() : start_(seconds_on(CLOCK_MONOTONIC)) {}

void TeamWatch::finish(double work) const {
  TeamRecord& record = team_record();
  const double now = seconds_on(CLOCK_MONOTONIC);
  record.gain += work - (now - start_);
  if (record.gain > TeamRecord::margin) record = {};
  if (record.gain > -TeamRecord::margin) return;
  record = {0, std::min(2 * record.pause, TeamRecord::longest_pause), now + record.pause};
}

TaskRanges::TaskRanges(std::size_t count, int threads)
    : used_(std::min(static_cast<std::size_t>(threads), ranges_.size())) {
  for (std::size_t i = 0; i < used_; ++i) {
    ranges_[i].next.store(count * i / used_, std::memory_order_relaxed);
    ranges_[i].end = count * (i + 1) / used_;
  }
}

std::optional<std::size_t> TaskRanges::next(std::size_t thread) {
  for (std::size_t turn = 0; turn < used_; ++turn) {
    Range& range = ranges_[(thread + turn) % used_];
    if (range.next.load(std::memory_order_relaxed) >= range.end) continue;
    const std::size_t index = range.next.fetch_add(1, std::memory_order_relaxed);
    if (index < range.end) return index;
  }
  return {};
}

FlushDenormals::FlushDenormals() : callers_mode_(read_mode()) {
  write_mode(callers_mode_ | flush_bits);
}

FlushDenormals::~FlushDenormals() {
  write_mode(callers_mode_);
}

}  // namespace epifront
