#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace epifront {

/// Passes on a table of any result as CSV, piece by piece; by default `series`, or else `fields`.
/// Each axis and each dataset is a column, and each combination of the axes' values is a row.
/// Throws InputError.
void export_csv(const std::filesystem::path& path, const std::optional<std::string>& table,
                const std::function<void(std::string_view)>& write);

/// Quotes a text, and puts an apostrophe before one that a spreadsheet would take for a formula.
std::string csv_text(std::string_view text);

}  // namespace epifront
