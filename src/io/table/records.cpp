#include "io/table/records.hpp"

#include <algorithm>

#include "io/text/words.hpp"
#include "support/limits.hpp"

namespace epifront {

bool RecordReader::next(Record& record) {
  if (rest_.empty()) return false;
  record.cells.clear();
  record.line = line_;
  record.fault = Record::Fault::none;
  for (bool more = true; more;) {
    if (!read_cell(record.cells.emplace_back())) record.fault = Record::Fault::open_quote;
    if (record.cells.size() > limits::table_columns) record.fault = Record::Fault::too_wide;
    if (record.fault != Record::Fault::none) rest_ = {};
    more = rest_.starts_with(separator_);
    if (!rest_.empty()) rest_.remove_prefix(1);
  }
  ++line_;
  record.width = record.cells.size();
  while (!record.cells.empty() && record.cells.back().empty()) record.cells.pop_back();
  if (separator_ == ' ') record.width = record.cells.size();
  return true;
}

/// Starts at the opening quote, and returns false if there is no closing one.
bool RecordReader::read_quoted(std::string& cell) {
  while (true) {
    const std::size_t quote = rest_.find('"', 1);
    if (quote == std::string_view::npos) return false;
    cell += rest_.substr(1, quote - 1);
    rest_.remove_prefix(quote + 1);
    if (!rest_.starts_with('"')) break;
    cell += '"';
  }
  line_ += static_cast<std::size_t>(std::ranges::count(cell, '\n'));
  return true;
}

bool RecordReader::read_cell(std::string& cell) {
  rest_.remove_prefix(std::min(rest_.find_first_not_of(' '), rest_.size()));
  if (rest_.starts_with('"') && !read_quoted(cell)) return false;
  // A quoted cell that spans lines and then goes on has run into the next row's opening quote.
  const bool spans_lines = cell.find('\n') != std::string::npos;
  std::size_t size = 0;
  while (size < rest_.size() && rest_[size] != separator_ && rest_[size] != '\n') ++size;
  if (spans_lines && !trimmed(rest_.substr(0, size)).empty()) return false;
  cell += rest_.substr(0, size);
  rest_.remove_prefix(size);
  if (const std::string_view core = trimmed(cell); core.size() < cell.size()) {
    cell = std::string(core);
  }
  return true;
}

}  // namespace epifront
