#include "io/table/columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "io/table/dates.hpp"
#include "io/table/numbers.hpp"
#include "io/text/words.hpp"
#include "support/calendar.hpp"

namespace epifront {
namespace {

bool is_number(std::string_view cell) {
  return parse_number(cell, '.') || parse_number(cell, ',');
}

bool is_date(std::string_view cell) {
  return std::ranges::any_of(parse_date(cell), [](auto reading) { return reading.has_value(); });
}

/// The first rows, if any, with a number that needs a decimal point and a decimal comma.
struct MarkEvidence {
  std::optional<std::size_t> point;
  std::optional<std::size_t> comma;

  void gather(const Table& table, std::size_t row, std::size_t column) {
    const std::string_view cell = table.cell(row, column);
    if (cell.find_first_of(".,") == std::string_view::npos) return;
    const bool with_point = parse_number(cell, '.').has_value();
    if (with_point == parse_number(cell, ',').has_value()) return;
    std::optional<std::size_t>& first = with_point ? point : comma;
    if (!first) first = row;
  }

  std::optional<char> mark() const {
    if (point.has_value() == comma.has_value()) return {};
    return point ? '.' : ',';
  }
};

std::optional<char> mark_of_column(const ColumnReader& reader, std::size_t column) {
  const Table& table = reader.table;
  MarkEvidence evidence;
  for (const std::size_t row : reader.rows) evidence.gather(table, row, column);
  if (evidence.point && evidence.comma) {
    throw InputError(
        table.origin(*evidence.comma, column),
        fmt::format("{} has a decimal comma, but {} on line {} has a decimal point",
                    excerpt(table.cell(*evidence.comma, column)),
                    excerpt(table.cell(*evidence.point, column)), table.line(*evidence.point)));
  }
  return evidence.mark();
}

std::optional<char> mark_of_table(const Table& table) {
  MarkEvidence evidence;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    for (std::size_t column = 0; column < table.cells_in(row); ++column) {
      evidence.gather(table, row, column);
    }
  }
  return evidence.mark();
}

char decimal_mark(const ColumnReader& reader, std::size_t column) {
  if (!reader.source.decimal.empty()) return reader.source.decimal[0];
  if (const auto mark = mark_of_column(reader, column)) return *mark;

  // Between commas, a point is a decimal point.
  const Table& table = reader.table;
  const bool commas = table.separator() == ',';
  const auto doubtful = std::ranges::find_if(reader.rows, [&](std::size_t row) {
    const std::string_view cell = table.cell(row, column);
    return cell.find_first_of(commas ? "," : ".,") != std::string_view::npos && is_number(cell);
  });
  if (doubtful == reader.rows.end()) return '.';
  if (const auto mark = mark_of_table(table)) return *mark;

  const std::string_view cell = table.cell(*doubtful, column);
  const std::string doubt = fmt::format(
      R"({0} is {1} with {3}.decimal = "." and {2} with {3}.decimal = ",")", excerpt(cell),
      parse_number(cell, '.').value_or(0), parse_number(cell, ',').value_or(0), reader.key);
  const Origin origin = table.origin(*doubtful, column);
  if (!commas) throw InputError(origin, doubt + "; set the one that is right");
  reader.notices.emplace_back(InputError(origin, doubt + "; the first was taken").what());
  return '.';
}

/// A column's dates under one order, up to the first row that it cannot read.
using Dates = std::vector<double>;

double span_of(const Dates& dates) {
  const auto [earliest, latest] = std::ranges::minmax(dates);
  return latest - earliest;
}

std::array<Dates, date_orders.size()> dates_by_order(const ColumnReader& reader,
                                                     std::size_t column) {
  const std::string& stated = reader.source.date_order;
  std::array<Dates, date_orders.size()> dates;
  for (std::size_t i = 0; i < reader.rows.size(); ++i) {
    const std::string_view cell = reader.table.cell(reader.rows[i], column);
    const DateReadings readings = parse_date(cell);
    bool read = false;
    for (std::size_t order = 0; order < dates.size(); ++order) {
      const bool allowed = stated.empty() || stated == date_orders.at(order);
      const std::optional<double> reading = readings.at(order);
      if (!allowed || !reading || dates.at(order).size() < i) continue;
      dates.at(order).push_back(*reading);
      read = true;
    }
    if (read) continue;
    std::string problem = "is not a date such as 2020-02-24, 24/02/2020 or 24 Feb 2020";
    if (is_date(cell)) {
      problem = stated.empty()
                    ? "has its day and month in another order than the dates above it"
                    : fmt::format(R"(does not fit {}.date_order = "{}")", reader.key, stated);
    }
    throw InputError(reader.table.origin(reader.rows[i], column), excerpt(cell) + " " + problem);
  }
  return dates;
}

[[noreturn]] void refuse_ambiguous(const ColumnReader& reader, std::size_t column,
                                   const std::array<Dates, date_orders.size()>& dates,
                                   std::size_t one, std::size_t other) {
  const auto [first, second] = std::ranges::mismatch(dates.at(one), dates.at(other));
  const std::size_t row = reader.rows[static_cast<std::size_t>(first - dates.at(one).begin())];
  throw InputError(
      reader.table.origin(row, column),
      fmt::format(R"({} is ambiguous: it may be {} or {}; set {}.date_order = "{}" or "{}")",
                  excerpt(reader.table.cell(row, column)), format_iso_date(*first),
                  format_iso_date(*second), reader.key, date_orders.at(one),
                  date_orders.at(other)));
}

Dates read_dates(const ColumnReader& reader, std::size_t column) {
  auto dates = dates_by_order(reader, column);
  std::vector<std::size_t> orders;
  for (std::size_t order = 0; order < dates.size(); ++order) {
    if (dates.at(order).size() == reader.rows.size()) orders.push_back(order);
  }
  // Nearly any 19/10/15 can be read year first, but its days then spread over decades.
  if (orders.size() > 1 && orders.back() == year_first &&
      span_of(dates[year_first]) > span_of(dates.at(orders[0]))) {
    orders.pop_back();
  }
  for (const std::size_t order : orders) {
    if (dates.at(order) != dates.at(orders[0])) {
      refuse_ambiguous(reader, column, dates, orders[0], order);
    }
  }
  return std::move(dates.at(orders[0]));
}

}  // namespace

std::vector<double> ColumnReader::numbers(std::size_t column) const {
  const char decimal = decimal_mark(*this, column);
  std::vector<double> values;
  values.reserve(rows.size());
  for (const std::size_t row : rows) {
    const std::string_view cell = table.cell(row, column);
    const auto value = is_missing(cell) ? std::nan("") : parse_number(cell, decimal);
    if (!value) {
      throw InputError(
          table.origin(row, column),
          is_number(cell)
              ? fmt::format(R"({} does not fit {}.decimal = "{}")", excerpt(cell), key, decimal)
              : excerpt(cell) + " is not a number; leave a missing value empty, or write NA");
    }
    values.push_back(*value);
  }
  return values;
}

Times ColumnReader::times(std::size_t column) const {
  const auto cell = [&](std::size_t row) { return table.cell(row, column); };
  const auto gap = std::ranges::find_if(rows, is_missing, cell);
  if (gap != rows.end()) throw InputError(table.origin(*gap, column), "this row has no time");
  // 20200224 is both a number and a date.
  const bool dated = !is_number(cell(rows.front())) || std::ranges::all_of(rows, is_date, cell);
  return {dated ? read_dates(*this, column) : numbers(column), dated};
}

bool is_numeric(std::string_view cell) {
  return (!cell.empty() && is_digit(cell[0])) || is_number(cell) || is_date(cell);
}

}  // namespace epifront
