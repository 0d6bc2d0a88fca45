#pragma once

#include <cstdio>
#include <cstdlib>
#include <string>

namespace epifront {

/// Stops the process, which makes libFuzzer keep the input.
inline void require(bool holds, const std::string& promise) {
  if (holds) return;
  std::fprintf(stderr, "broken promise: %s\n", promise.c_str());
  std::abort();
}

}  // namespace epifront
