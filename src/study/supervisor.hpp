#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <exception>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "integrate/simulation.hpp"

namespace epifront {

/// Spreads a study's many runs over the threads, while the thread that made it stays in touch with
/// the Monitor. Once anything stops the study, `check` throws the reason on every thread.
class Supervisor : public Monitor {
 public:
  explicit Supervisor(Monitor& monitor) : monitor_(monitor) {}

  /// Passes each message on once. Only for the supervisor's own thread.
  void warn(const std::string& message) override;
  const std::vector<std::string>& warnings() const { return warnings_; }
  void set_fraction_done(double fraction) { fraction_ = fraction; }
  double seconds() const;

  /// On the supervisor's own thread, consults the Monitor, though not more often than is useful.
  void check();
  /// A `check` on behalf of a part of the study, whose own fraction is not shown.
  bool proceed(double fraction) override;
  /// Runs a simulation to its end, with a `check` after each stretch.
  void finish(Simulation& simulation, Observer& observer);
  /// The message of the Error that `work` throws, if any. A stop of the whole study passes through.
  std::optional<std::string> failure_of(const std::function<void()>& work) const;

  /// Calls `task` for each index: side by side if there is memory for runs of `bytes_each`, or else
  /// in turn, each with all the threads. Meanwhile every consultation also does the `chore`.
  void for_each(std::size_t count, std::size_t bytes_each,
                const std::function<void(std::size_t)>& task,
                const std::function<void()>& chore = {});

 private:
  using Clock = std::chrono::steady_clock;

  void side_by_side(std::size_t count, int threads, const std::function<void(std::size_t)>& task);
  /// Runs `work`, and makes whatever it throws the reason to stop, unless there is one already.
  void guard(const std::function<void()>& work);

  Monitor& monitor_;
  std::function<void()> chore_;
  std::vector<std::string> warnings_;
  std::thread::id owner_ = std::this_thread::get_id();
  Clock::time_point began_ = Clock::now();
  Clock::time_point next_consultation_;
  std::atomic<double> fraction_ = 0;
  std::atomic<bool> stopped_ = false;
  std::mutex mutex_;
  std::exception_ptr reason_;
};

}  // namespace epifront
