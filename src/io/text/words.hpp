#pragma once

#include <string>
#include <string_view>

namespace epifront {

constexpr bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

/// The bytes of the space that `text` starts with, or 0. No-break and thin spaces count.
std::size_t leading_space(std::string_view text);

std::string_view trimmed(std::string_view text);

/// UTF-8 text in lower case.
std::string lower_case(std::string_view text);

/// The start of `text`, in quotes and without control characters, for a message.
std::string excerpt(std::string_view text);

}  // namespace epifront
