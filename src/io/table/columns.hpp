#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "epifront/case.hpp"
#include "io/table/table.hpp"

namespace epifront {

struct Times {
  std::vector<double> values;
  bool dated = false;  ///< The values are days since 1970-01-01.
};

/// Turns some rows of a table into numbers and times. One cell seldom shows how it is written
/// (1.234, 01/02/2020), so the whole column is asked, and what stays ambiguous is an error.
struct ColumnReader {
  const Table& table;
  const TableSource& source;
  std::string key;  ///< Under which the case states `decimal` and `date_order`.
  std::vector<std::string>& notices;
  std::vector<std::size_t> rows;

  /// NaN for a missing cell.
  std::vector<double> numbers(std::size_t column) const;
  Times times(std::size_t column) const;
};

/// Whether a cell is a number or a date, or starts like one.
bool is_numeric(std::string_view cell);

}  // namespace epifront
