#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "io/table/columns.hpp"

namespace epifront {

/// A column's heading, and the key that gives it.
struct WantedColumn {
  std::string heading;
  std::string key;
};

/// What a schedule or a fit wants from a table. Its keys lie under `key`.
struct TableRequest {
  std::string key;
  std::string path_key;
  TableSource source;
  std::vector<WantedColumn> values;
  std::optional<WantedColumn> label;
  Named<std::string> where;
};

/// Rows in the order of their times, and then of their labels.
struct TableRows {
  std::string file;
  Times times;
  std::vector<std::vector<double>> values;
  std::vector<std::string> labels;
  std::vector<std::size_t> lines;

  std::pair<double, std::string_view> time_and_label(std::size_t row) const {
    return {times.values[row], labels.empty() ? std::string_view() : labels[row]};
  }
};

/// Errors are located through `scenario.origins`, and notices are added to `scenario.notices`.
TableRows read_rows(Case& scenario, const TableRequest& request,
                    const std::filesystem::path& folder);

}  // namespace epifront
