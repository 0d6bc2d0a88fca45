#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

#include "epifront/run.hpp"

namespace epifront::cli {

/// Shows warnings on standard error and, if that is a terminal, a progress bar with the time left.
/// It catches SIGINT, SIGTERM and SIGHUP, and asks the work to stop; Ctrl-C again ends it at once.
class Terminal : public Monitor {
 public:
  explicit Terminal(bool quiet);
  Terminal(const Terminal&) = delete;
  Terminal& operator=(const Terminal&) = delete;
  ~Terminal() override;

  bool proceed(double fraction) override;
  void warn(const std::string& message) override;
  /// Takes the bar off the screen, so that other text can follow.
  void clear();

 private:
  using Clock = std::chrono::steady_clock;

  void draw(double fraction);

  bool shows_progress_;
  bool drawn_ = false;
  /// A resumed run does not start from 0.
  std::optional<double> first_fraction_;
  Clock::time_point first_time_;
  Clock::time_point next_drawing_;
};

/// The signal that asked the work to stop, or 0.
int caught_signal();

/// Writes `label: message` to standard error.
void write_message(std::string_view label, std::string_view message);

}  // namespace epifront::cli
