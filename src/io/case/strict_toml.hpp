#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace epifront {

/// A case's text, made fit for toml++. Bare keys such as β are put in quotes, as TOML 1.0 demands,
/// and text is refused that would exhaust the parser's stack, time or memory.
class StrictToml {
 public:
  /// Throws InputError, naming `file`.
  StrictToml(std::string_view original, std::string file);

  const std::string& text() const { return text_; }
  /// The column in the original of a column of `text()`.
  std::size_t original_column(std::size_t line, std::size_t column) const;

 private:
  void scan_next();
  void scan_string();
  void scan_word();
  void scan_symbol();
  void count_value();
  void copy(std::size_t bytes);
  void add_quote();
  [[noreturn]] void fail(const std::string& problem) const;

  std::string_view rest_;
  std::string file_;
  std::string text_;
  /// The line and the column in `text_` of each added quote, ascending.
  std::vector<std::pair<std::size_t, std::size_t>> quotes_;
  std::size_t line_ = 1;
  std::size_t column_ = 1;
  std::size_t brackets_ = 0;
  std::size_t dots_ = 0;
  std::size_t values_ = 0;
  bool in_value_ = false;
};

}  // namespace epifront
