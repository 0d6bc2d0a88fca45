#include "io/table/numbers.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <string>

#include "io/text/words.hpp"

namespace epifront {
namespace {

bool skip(std::string_view& text, std::string_view start) {
  if (!text.starts_with(start)) return false;
  text.remove_prefix(start.size());
  return true;
}

/// Moves the leading digits to `plain`, and counts them.
std::size_t take_digits(std::string_view& text, std::string& plain) {
  const auto count =
      static_cast<std::size_t>(std::ranges::find_if_not(text, is_digit) - text.begin());
  plain += text.substr(0, count);
  text.remove_prefix(count);
  return count;
}

bool skip_group_mark(std::string_view& text, char decimal) {
  const std::size_t space = leading_space(text);
  text.remove_prefix(space);
  return space > 0 || skip(text, decimal == '.' ? "," : ".") || skip(text, "'") ||
         skip(text, "\u2019");
}

/// Groups have three digits. In India all but the last have two.
bool take_whole_part(std::string_view& text, char decimal, std::string& plain) {
  const bool leading_zero = text.starts_with('0');
  std::size_t digits = take_digits(text, plain);
  if (!skip_group_mark(text, decimal)) return true;
  if (leading_zero || digits == 0 || digits > 3) return false;
  do {
    digits = take_digits(text, plain);
  } while ((digits == 2 || digits == 3) && skip_group_mark(text, decimal));
  return digits == 3;
}

}  // namespace

std::optional<double> parse_number(std::string_view text, char decimal) {
  std::string plain;
  if (!skip(text, "+") && (skip(text, "-") || skip(text, "\u2212"))) plain = "-";
  if (!take_whole_part(text, decimal, plain)) return {};
  if (skip(text, {&decimal, 1})) plain += '.';
  take_digits(text, plain);
  if (!text.empty() && text[0] != 'e' && text[0] != 'E') return {};
  plain += text;

  double value = 0;
  const char* const end = plain.data() + plain.size();
  const auto [stop, error] = std::from_chars(plain.data(), end, value);
  if (error != std::errc() || stop != end) return {};
  return value;
}

bool is_missing(std::string_view text) {
  constexpr std::array<std::string_view, 11> words{"",    "na",   "n/a",  "n.a.", "#n/a", "<na>",
                                                   "nan", "null", "none", ".",    ".."};
  if (text.size() > 4 || (!text.empty() && is_digit(text[0]))) return false;
  return std::ranges::find(words, lower_case(text)) != words.end();
}

}  // namespace epifront
