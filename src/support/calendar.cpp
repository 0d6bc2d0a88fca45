#include "support/calendar.hpp"

#include <fmt/format.h>

#include <array>
#include <chrono>
#include <cmath>
#include <utility>

namespace epifront {
namespace {

constexpr long long seconds_per_day = 86'400;

bool has_iso_shape(std::string_view text) {
  constexpr std::string_view shape = "0000-00-00T00:00:00";
  if (text.size() != 10 && text.size() != 16 && text.size() != 19) return false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool digit = text[i] >= '0' && text[i] <= '9';
    if (shape[i] == '0' ? !digit : text[i] != shape[i]) return false;
  }
  return true;
}

int digits_at(std::string_view text, std::size_t first, std::size_t count) {
  int value = 0;
  for (std::size_t i = first; i < first + count && i < text.size(); ++i) {
    value = 10 * value + (text[i] - '0');
  }
  return value;
}

}  // namespace

std::optional<double> days_since_epoch(int year, int month, int day) {
  if (year < 0 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31) return {};
  const auto date = std::chrono::year(year) / month / day;
  if (!date.ok()) return {};
  return static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count());
}

std::optional<double> parse_iso_date(std::string_view text) {
  if (!has_iso_shape(text)) return {};
  const auto days =
      days_since_epoch(digits_at(text, 0, 4), digits_at(text, 5, 2), digits_at(text, 8, 2));
  const int hour = digits_at(text, 11, 2);
  const int minute = digits_at(text, 14, 2);
  const int second = digits_at(text, 17, 2);
  if (!days || hour > 23 || minute > 59 || second > 59) return {};
  return *days + (3600.0 * hour + 60.0 * minute + second) / seconds_per_day;
}

std::string format_iso_date(double days) {
  const std::chrono::sys_seconds moment{std::chrono::seconds(std::llround(days * seconds_per_day))};
  const auto midnight = std::chrono::floor<std::chrono::days>(moment);
  const std::chrono::year_month_day date(midnight);
  std::string text =
      fmt::format("{:04}-{:02}-{:02}", static_cast<int>(date.year()),
                  static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()));
  const auto seconds = (moment - midnight).count();
  if (seconds == 0) return text;
  return fmt::format("{}T{:02}:{:02}:{:02}", text, seconds / 3600, seconds / 60 % 60, seconds % 60);
}

std::optional<double> days_in_unit(std::string_view unit) {
  constexpr std::array<std::pair<std::string_view, double>, 7> units{{{"second", 1.0 / 86'400},
                                                                      {"minute", 1.0 / 1440},
                                                                      {"hour", 1.0 / 24},
                                                                      {"day", 1},
                                                                      {"week", 7},
                                                                      {"month", 365.25 / 12},
                                                                      {"year", 365.25}}};
  if (unit.ends_with('s')) unit.remove_suffix(1);
  for (const auto& [name, days] : units) {
    if (name == unit) return days;
  }
  return {};
}

}  // namespace epifront
