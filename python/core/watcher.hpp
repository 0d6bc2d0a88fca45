#pragma once

#include <nanobind/nanobind.h>

#include <chrono>
#include <functional>
#include <optional>
#include <string>

#include "epifront/run.hpp"

namespace epifront::python {

namespace nb = nanobind;

/// Lets Python follow work that runs without the GIL. Whatever a callback or a signal handler
/// raises, such as KeyboardInterrupt, stops the work and is raised again by `watch`.
class Watcher : public Monitor {
 public:
  Watcher(nb::callable progress, nb::callable warn, std::optional<int> threads);

  bool proceed(double fraction) override;
  void warn(const std::string& message) override;

  /// Releases the GIL for the work.
  void watch(const std::function<void()>& work);

 private:
  void call_python(const std::function<void()>& action);

  nb::callable progress_;
  nb::callable warn_;
  std::optional<int> threads_;
  std::chrono::steady_clock::time_point next_call_;
  std::optional<nb::python_error> raised_;
};

/// Messages may quote file names, which need not be UTF-8.
nb::object to_text(const std::string& bytes);

}  // namespace epifront::python
