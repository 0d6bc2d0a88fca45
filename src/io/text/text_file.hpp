#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

#include "epifront/error.hpp"

namespace epifront {

/// Text in UTF-8, without a byte-order mark, whose lines end in `\n`.
struct Text {
  std::string content;
  /// Nothing marked the encoding and it was not UTF-8, so it was read as Windows-1252.
  bool guessed = false;
};

/// The whole file. Throws InputError, at `named_at`, if it is unreadable or longer than `limit`.
std::string read_bytes(const std::filesystem::path& path, std::size_t limit,
                       const Origin& named_at = {});

/// A byte-order mark decides the encoding; then `encoding`, which is any name that iconv knows;
/// then the bytes themselves. Throws InputError, naming `file`, for what is not text; the message
/// offers `encoding_key`, if there is one, as a remedy.
Text decode_text(std::string bytes, const std::string& file, const std::string& encoding = {},
                 const std::string& encoding_key = {});

/// Whether `decode_text` accepts this name.
bool is_encoding(const std::string& name);

}  // namespace epifront
