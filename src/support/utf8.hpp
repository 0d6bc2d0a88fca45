#pragma once

#include <algorithm>
#include <cstddef>
#include <string_view>

namespace epifront {

/// Whether this byte of UTF-8 is not the first of its character.
constexpr bool continues_character(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U;
}

/// The characters of UTF-8 text, which is what columns count.
constexpr std::size_t characters_in(std::string_view text) {
  return text.size() -
         static_cast<std::size_t>(std::count_if(text.begin(), text.end(), continues_character));
}

}  // namespace epifront
