#include "io/table/rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "io/table/dates.hpp"
#include "io/table/numbers.hpp"
#include "io/text/text_file.hpp"
#include "io/text/words.hpp"
#include "support/limits.hpp"
#include "support/messages.hpp"

namespace epifront {
namespace {

template <class Item>
void reorder(std::vector<Item>& items, const std::vector<std::size_t>& order) {
  if (items.empty()) return;
  std::vector<Item> ordered;
  ordered.reserve(order.size());
  for (const std::size_t index : order) ordered.push_back(std::move(items[index]));
  items = std::move(ordered);
}

void sort_rows(TableRows& series) {
  std::vector<std::size_t> order(series.lines.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t row) { return series.time_and_label(row); });
  reorder(series.times.values, order);
  reorder(series.labels, order);
  reorder(series.lines, order);
  for (std::vector<double>& values : series.values) reorder(values, order);
}

/// Serves one request.
class RowReader {
 public:
  RowReader(Case& scenario, const TableRequest& request, const std::filesystem::path& folder)
      : scenario_(scenario), request_(request), table_(open(folder / request.source.path)) {}

  TableRows read() {
    std::vector<std::size_t> values;
    for (const WantedColumn& wanted : request_.values) values.push_back(column(wanted));
    const std::size_t label = request_.label ? column(*request_.label) : 0;
    const std::size_t time = time_column();
    const ColumnReader reader{table_, request_.source, request_.key, scenario_.notices,
                              chosen_rows(time, values)};

    TableRows series{table_.file(), reader.times(time)};
    for (const std::size_t value : values) series.values.push_back(reader.numbers(value));
    for (const std::size_t row : reader.rows) {
      series.lines.push_back(table_.line(row));
      if (request_.label) series.labels.emplace_back(table_.cell(row, label));
    }
    check_widths(reader.rows);
    check_labels(series.labels);
    check_lost_dates(series.times, table_.headings()[time]);
    sort_rows(series);
    return series;
  }

 private:
  Origin at(const std::string& key) const { return locate(scenario_, request_.key + "." + key); }

  void notice(const Origin& origin, const std::string& text) {
    scenario_.notices.emplace_back(InputError(origin, text).what());
  }

  void check_settings() const {
    const TableSource& source = request_.source;
    const std::vector<std::string> orders(date_orders.begin(), date_orders.end());
    if (!source.date_order.empty() && std::ranges::count(orders, source.date_order) == 0) {
      throw InputError(at("date_order"), unknown_name("order", source.date_order, orders));
    }
    if (!source.decimal.empty() && source.decimal != "." && source.decimal != ",") {
      throw InputError(at("decimal"), R"(expected "." or ",")");
    }
    if (!source.encoding.empty() && !is_encoding(source.encoding)) {
      throw InputError(at("encoding"), fmt::format("unknown encoding {}; `iconv -l` lists them",
                                                   excerpt(source.encoding)));
    }
  }

  std::vector<std::string> named_headings() const {
    std::vector<std::string> headings;
    for (const WantedColumn& wanted : request_.values) headings.push_back(wanted.heading);
    for (const auto& [heading, value] : request_.where) headings.push_back(heading);
    if (request_.label) headings.push_back(request_.label->heading);
    if (!request_.source.time_column.empty()) headings.push_back(request_.source.time_column);
    return headings;
  }

  Table open(const std::filesystem::path& path) {
    check_settings();
    const std::string file = path.lexically_normal().string();
    const Text text = decode_text(read_bytes(path, limits::table_bytes, at(request_.path_key)),
                                  file, request_.source.encoding, request_.key + ".encoding");
    if (text.guessed) {
      encoding_doubt_ = fmt::format(
          " (the file is not UTF-8 and was read as Windows-1252; if that is wrong, set "
          "{}.encoding)",
          request_.key);
    }
    return {text.content, file, named_headings()};
  }

  std::size_t column(const WantedColumn& wanted) const {
    if (const auto found = table_.find_column(wanted.heading)) return *found;
    throw InputError(
        at(wanted.key),
        fmt::format("{}: {}{}", table_.file(),
                    unknown_name("column", wanted.heading, table_.headings()), encoding_doubt_));
  }

  /// Unless it is named: the only column left over, or the only one that is headed like a time.
  std::size_t time_column() const {
    if (!request_.source.time_column.empty()) return column({request_.source.time_column, "time"});
    std::set<std::size_t> spare;
    for (std::size_t i = 0; i < table_.headings().size(); ++i) spare.insert(i);
    for (const std::string& heading : named_headings()) spare.erase(column({heading, "where"}));
    if (spare.size() > 1) {
      const std::set<std::string> usual{"t", "time", "date", "day", "week"};
      std::erase_if(spare,
                    [&](auto i) { return !usual.contains(lower_case(table_.headings()[i])); });
    }
    if (spare.size() == 1) return *spare.begin();
    throw InputError(at("time"),
                     fmt::format("name the column of {} that holds the times", table_.file()));
  }

  void filter(std::vector<std::size_t>& rows, const std::string& heading,
              const std::string& value) {
    const std::size_t tested = column({heading, "where." + heading});
    std::set<std::string_view> others;
    std::erase_if(rows, [&](std::size_t row) {
      const std::string_view cell = table_.cell(row, tested);
      if (cell != value && others.size() < 1000) others.insert(cell);
      return cell != value;
    });
    if (rows.empty()) {
      throw InputError(at("where." + heading),
                       fmt::format("no row of {} is left: {}{}", table_.file(),
                                   unknown_name("value", value, {others.begin(), others.end()}),
                                   encoding_doubt_));
    }
    const auto alike = std::ranges::find(others, lower_case(value), lower_case);
    if (alike != others.end()) {
      notice(at("where." + heading), fmt::format("rows with {} are left out, as only {} matches",
                                                 excerpt(*alike), excerpt(value)));
    }
  }

  /// The first row of data and the one after the last: units may come before, and totals after.
  std::pair<std::size_t, std::size_t> body(std::size_t time,
                                           const std::vector<std::size_t>& values) {
    std::size_t end = table_.rows();
    while (end > 0 && !is_numeric(table_.cell(end - 1, time))) --end;
    if (end == 0) return {0, table_.rows()};
    if (end < table_.rows()) {
      notice({table_.file(), table_.line(end)},
             "the rows from here on have no time and are left out");
    }
    const auto numeric = [&](std::size_t index) { return is_numeric(table_.cell(0, index)); };
    if (numeric(time) || std::ranges::any_of(values, numeric)) return {0, end};
    notice({table_.file(), table_.line(0)}, "this row has no time or number and is left out");
    return {1, end};
  }

  /// Leaves out the rows with nothing to read, and those that `where` bars.
  std::vector<std::size_t> chosen_rows(std::size_t time, const std::vector<std::size_t>& values) {
    for (const auto& [heading, value] : request_.where) column({heading, "where." + heading});
    const auto [first, end] = body(time, values);
    std::vector<std::size_t> rows;
    for (std::size_t row = first; row < end; ++row) {
      const auto missing = [&](std::size_t index) { return is_missing(table_.cell(row, index)); };
      if (!missing(time) || !std::ranges::all_of(values, missing)) rows.push_back(row);
    }
    if (rows.empty()) throw InputError({table_.file()}, "there are no rows under the header");
    for (const auto& [heading, value] : request_.where) filter(rows, heading, value);
    return rows;
  }

  /// A lost cell, or a number with a bare comma, moves the cells after it to other columns.
  void check_widths(const std::vector<std::size_t>& rows) {
    std::size_t usual = limits::table_columns;
    for (const std::size_t row : rows) usual = std::min(usual, table_.width(row));
    usual = std::max(usual, table_.headings().size());
    const auto odd =
        std::ranges::find_if(rows, [&](std::size_t row) { return table_.width(row) != usual; });
    if (odd == rows.end()) return;
    notice({table_.file(), table_.line(*odd)},
           fmt::format("expected {} cells in this row, but found {}; check that each stands under "
                       "its heading, and write NA for a missing one",
                       usual, table_.width(*odd)));
  }

  void check_labels(const std::vector<std::string>& labels) {
    if (encoding_doubt_.empty()) return;
    const auto accented = std::ranges::find_if(labels, [](const std::string& label) {
      return std::ranges::any_of(label, [](unsigned char c) { return c > 127; });
    });
    if (accented != labels.end()) {
      notice({table_.file()}, "a region reads " + excerpt(*accented) + encoding_doubt_);
    }
  }

  /// A spreadsheet keeps a date as the days since 1900, and writes that if the format is lost.
  /// 24.02, 2020 and 24022020 are read as numbers too.
  void check_lost_dates(const Times& times, const std::string& heading) {
    if (times.dated || !scenario_.time.start_date) return;
    const auto serial = [](double time) { return time > 25'000 && time < 60'000; };
    if (lower_case(heading) != "date" && !std::ranges::all_of(times.values, serial)) return;
    notice({table_.file()}, fmt::format("times such as {} are taken as they are; if they are "
                                        "dates, format the column as dates such as 2020-02-24",
                                        times.values.front()));
  }

  Case& scenario_;
  const TableRequest& request_;
  std::string encoding_doubt_;
  Table table_;
};

}  // namespace

TableRows read_rows(Case& scenario, const TableRequest& request,
                    const std::filesystem::path& folder) {
  return RowReader(scenario, request, folder).read();
}

}  // namespace epifront
