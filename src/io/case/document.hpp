#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/case/setting.hpp"

namespace epifront {

/// The settings in TOML text. Throws InputError, naming `file`, for bad syntax.
Setting parse_settings(std::string_view text, const std::string& file);

/// Applies each `key=value` in turn.
void apply_overrides(Setting& root, const std::vector<std::string>& overrides);

}  // namespace epifront
