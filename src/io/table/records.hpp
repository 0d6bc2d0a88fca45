#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace epifront {

/// One row of a delimited file. Its cells have no quotes or spaces around them.
struct Record {
  enum class Fault { none, open_quote, too_wide };
  std::vector<std::string> cells;  ///< Without the empty ones at the end.
  std::size_t width = 0;           ///< With them.
  std::size_t line = 0;
  Fault fault = Fault::none;
};

/// Splits text into records as RFC 4180 says, with any separator. A run of spaces is one separator.
class RecordReader {
 public:
  RecordReader(std::string_view text, char separator) : rest_(text), separator_(separator) {}

  /// Reads the next record, or returns false at the end.
  bool next(Record& record);
  char separator() const { return separator_; }

 private:
  bool read_quoted(std::string& cell);
  bool read_cell(std::string& cell);

  std::string_view rest_;
  char separator_;
  std::size_t line_ = 1;
};

}  // namespace epifront
