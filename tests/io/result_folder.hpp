#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <set>
#include <string>
#include <vector>

#include "epifront/run.hpp"

namespace epifront {

/// Gives each test a folder of its own to write results in.
class ResultFolder : public testing::Test {
 protected:
  ResultFolder() {
    std::string pattern = std::filesystem::temp_directory_path() / "epifront-XXXXXX";
    folder = mkdtemp(pattern.data());
    path = folder / "out.h5";
  }
  ~ResultFolder() override { std::filesystem::remove_all(folder); }

  std::set<std::string> names() const {
    std::set<std::string> found;
    for (const auto& entry : std::filesystem::directory_iterator(folder)) {
      found.insert(entry.path().filename());
    }
    return found;
  }

  std::filesystem::path folder;
  std::filesystem::path path;
};

/// Keeps the warnings, and stops the work after a number of calls.
struct Patience : Monitor {
  explicit Patience(long calls = -1) : left(calls) {}
  bool proceed(double /*fraction*/) override { return left-- != 0; }
  void warn(const std::string& message) override { warnings.push_back(message); }

  long left;
  std::vector<std::string> warnings;
};

}  // namespace epifront
