#include "watcher.hpp"

#include <utility>

#include "support/machine.hpp"

namespace epifront::python {
namespace {

/// Taking the GIL may mean a wait of several milliseconds, so it is not done at every step.
constexpr std::chrono::milliseconds time_between_calls{100};

class ThreadCount {
 public:
  explicit ThreadCount(std::optional<int> count) { set_thread_count(count.value_or(before_)); }
  ThreadCount(const ThreadCount&) = delete;
  ThreadCount& operator=(const ThreadCount&) = delete;
  ~ThreadCount() { set_thread_count(before_); }

 private:
  int before_ = thread_count();
};

}  // namespace

Watcher::Watcher(nb::callable progress, nb::callable warn, std::optional<int> threads)
    : progress_(std::move(progress)), warn_(std::move(warn)), threads_(threads) {}

bool Watcher::proceed(double fraction) {
  if (std::chrono::steady_clock::now() >= next_call_) {
    call_python([&] {
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      progress_(fraction);
    });
    next_call_ = std::chrono::steady_clock::now() + time_between_calls;
  }
  return !raised_;
}

void Watcher::warn(const std::string& message) {
  call_python([&] { warn_(to_text(message)); });
}

void Watcher::watch(const std::function<void()>& work) {
  try {
    const ThreadCount threads(threads_);
    const nb::gil_scoped_release released;
    work();
  } catch (const Error& error) {
    if (!raised_) throw;
    // It says how far the work came, and where its output is.
    raised_->value().attr("add_note")(to_text(error.what()));
  }
  if (raised_) throw *std::exchange(raised_, std::nullopt);
}

void Watcher::call_python(const std::function<void()>& action) {
  if (raised_) return;
  const nb::gil_scoped_acquire acquired;
  try {
    action();
  } catch (nb::python_error& error) {
    raised_.emplace(std::move(error));
  }
}

nb::object to_text(const std::string& bytes) {
  return nb::bytes(bytes.data(), bytes.size()).attr("decode")("utf-8", "replace");
}

}  // namespace epifront::python
