#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace epifront {

/// The days since 1970-01-01, or nothing if the calendar has no such day.
std::optional<double> days_since_epoch(int year, int month, int day);

/// The same for `2020-02-24`, which `T18:00` or `T18:00:00` may follow.
std::optional<double> parse_iso_date(std::string_view text);

/// The inverse of parse_iso_date, to the second. Midnight is left out.
std::string format_iso_date(double days);

/// The length of a second, minute, hour, day, week, month or year. Plurals are accepted.
std::optional<double> days_in_unit(std::string_view unit);

/// Ties a case's time to dates, which are days since 1970-01-01.
struct Calendar {
  double start_time = 0;
  double start_date = 0;
  double days_per_unit = 1;

  double time_of(double date) const { return start_time + (date - start_date) / days_per_unit; }
  double date_of(double time) const { return start_date + (time - start_time) * days_per_unit; }
};

}  // namespace epifront
