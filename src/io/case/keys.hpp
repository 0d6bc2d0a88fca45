#pragma once

#include <span>
#include <string_view>
#include <vector>

namespace epifront {

/// A key of the case file. A part of `path` in capitals stands for any name.
struct Key {
  std::string_view path;
  std::string_view type;
  std::string_view help;

  /// The last part of the path.
  std::string_view name() const { return path.substr(path.rfind('.') + 1); }
  bool takes_any_name() const { return name().front() >= 'A' && name().front() <= 'Z'; }
};

std::span<const Key> case_keys();

/// The keys that may stand directly inside `path`; the empty path is the top of the file.
std::vector<const Key*> keys_inside(std::string_view path);

}  // namespace epifront
