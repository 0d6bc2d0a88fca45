#pragma once

#include <optional>
#include <string_view>

namespace epifront {

/// A finite number whose decimal mark is `decimal`, a point or a comma. The other mark, a space or
/// an apostrophe may group its thousands.
std::optional<double> parse_number(std::string_view text, char decimal);

/// Whether a cell is empty, `NA` or the like.
bool is_missing(std::string_view text);

}  // namespace epifront
