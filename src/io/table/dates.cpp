#include "io/table/dates.hpp"

#include <algorithm>
#include <span>
#include <string>

#include "io/text/words.hpp"
#include "support/calendar.hpp"

namespace epifront {
namespace {

constexpr std::array<std::string_view, 12> months{"january",   "february", "march",    "april",
                                                  "may",       "june",     "july",     "august",
                                                  "september", "october",  "november", "december"};
constexpr std::array<std::string_view, 7> weekdays{"monday", "tuesday",  "wednesday", "thursday",
                                                   "friday", "saturday", "sunday"};

/// A day, a month or a year. A month's name has no digits.
struct Part {
  int value = 0;
  std::size_t digits = 0;
};

bool is_letter(char c) {
  return c >= 'a' && c <= 'z';
}

/// Takes lower-case text apart from the left.
class Scanner {
 public:
  explicit Scanner(std::string_view text) : rest_(text) {}

  bool done() const { return rest_.empty(); }

  bool skip(std::string_view start) {
    if (!rest_.starts_with(start)) return false;
    rest_.remove_prefix(start.size());
    return true;
  }

  void skip_any(std::string_view marks) {
    do {
      rest_ = trimmed(rest_);
    } while (std::ranges::any_of(marks, [&](char mark) { return skip({&mark, 1}); }));
  }

  /// Has no digits if there is no number here.
  Part number() {
    Part part;
    for (; !done() && is_digit(rest_[0]) && part.digits < 9; rest_.remove_prefix(1)) {
      part = {10 * part.value + (rest_[0] - '0'), part.digits + 1};
    }
    return part;
  }

  /// Which of the names, counting from 1, is here in full or cut to three letters or more; or 0.
  int name(std::span<const std::string_view> names) {
    const std::string_view word(rest_.begin(), std::ranges::find_if_not(rest_, is_letter));
    for (std::size_t i = 0; word.size() >= 3 && i < names.size(); ++i) {
      if (names[i].starts_with(word) && skip(word)) return static_cast<int>(i) + 1;
    }
    return 0;
  }

 private:
  std::string_view rest_;
};

std::optional<std::array<Part, 3>> read_parts(Scanner& scanner) {
  if (scanner.name(weekdays) > 0) scanner.skip_any(",.");
  std::array<Part, 3> parts;
  for (Part& part : parts) {
    if (&part != parts.data()) scanner.skip_any("-/.,");
    part = scanner.number();
    if (part.digits == 8 && &part == parts.data()) {
      return {{{{part.value / 10'000, 4}, {part.value / 100 % 100, 2}, {part.value % 100, 2}}}};
    }
    if (part.digits == 0) part.value = scanner.name(months);
    if (part.digits == 0 && part.value == 0) return {};
    for (const std::string_view ordinal : {"st", "nd", "rd", "th"}) scanner.skip(ordinal);
  }
  return parts;
}

void skip_zone(Scanner& scanner) {
  scanner.skip_any("");
  for (const std::string_view zone : {"z", "utc", "gmt"}) scanner.skip(zone);
  if (scanner.skip("+") || scanner.skip("-")) {
    scanner.number();
    if (scanner.skip(":")) scanner.number();
  }
}

/// The rest of the text, as a fraction of a day.
std::optional<double> read_time_of_day(Scanner& scanner) {
  if (scanner.done()) return 0;
  scanner.skip_any("t,");
  Part hour = scanner.number();
  if (hour.digits == 0 || !scanner.skip(":")) return {};
  const Part minute = scanner.number();
  double second = scanner.skip(":") ? scanner.number().value : 0;
  if (scanner.skip(".")) {
    const Part fraction = scanner.number();
    double unit = 1;
    for (std::size_t digit = 0; digit < fraction.digits; ++digit) unit /= 10;
    second += fraction.value * unit;
  }
  scanner.skip_any("");
  if (const bool afternoon = scanner.skip("pm"); afternoon || scanner.skip("am")) {
    if (hour.value > 12) return {};
    hour.value = hour.value % 12 + (afternoon ? 12 : 0);
  }
  skip_zone(scanner);
  const double seconds = 3600.0 * hour.value + 60.0 * minute.value + second;
  const bool valid = minute.digits == 2 && minute.value < 60 && second < 60 && seconds <= 86'400;
  return valid && scanner.done() ? std::optional(seconds / 86'400) : std::nullopt;
}

std::optional<double> day_of(Part year, Part month, Part day) {
  if (day.digits == 0 || day.digits > 2 || month.digits > 2) return {};
  if (year.digits != 2 && year.digits != 4) return {};
  // As POSIX says, two digits stand for 1969 to 2068.
  if (year.digits == 2) year.value += year.value < 69 ? 2000 : 1900;
  return days_since_epoch(year.value, month.value, day.value);
}

}  // namespace

DateReadings parse_date(std::string_view text) {
  const std::string lower = lower_case(text);
  Scanner scanner(lower);
  const auto parts = read_parts(scanner);
  const auto time = parts ? read_time_of_day(scanner) : std::nullopt;
  if (!parts || !time) return {};

  const auto [first, second, third] = *parts;
  DateReadings readings{day_of(third, second, first), day_of(third, first, second),
                        day_of(first, second, third)};
  for (std::optional<double>& reading : readings) {
    if (reading) *reading += *time;
  }
  // A leading year or a month's name fixes the order, whatever the rest of the column does.
  if (first.digits == 4) readings.fill(std::optional(readings[year_first]));
  if (first.digits == 0) readings.fill(std::optional(readings[1]));
  if (second.digits == 0 && third.digits == 4) readings.fill(std::optional(readings[0]));
  return readings;
}

}  // namespace epifront
