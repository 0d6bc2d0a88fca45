#pragma once

/// Text for people to read.

#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace epifront::cli {

using Row = std::vector<std::string>;

/// Lines of aligned columns, each indented by two spaces. `alignment` has `l` or `r` for each
/// column, and its last letter serves the rest.
std::string format_table(const std::vector<Row>& rows, std::string_view alignment = "l");

/// Six significant digits; large numbers are whole, with their thousands set apart.
std::string format_number(double value);

/// Such as "12 ms", "3.4 s" or "2 h 05 min".
std::string format_duration(double seconds);

/// Such as "1 step" or "1,200 steps".
std::string format_count(std::size_t count, std::string_view noun);

/// A curve in one line of block characters, at most `width` wide.
std::string format_curve(std::span<const double> times, std::span<const double> values,
                         std::size_t width);

/// Such as "S, E, I and 9 more".
std::string format_list(const std::vector<std::string>& items, std::size_t most = 12);

/// A line such as "Wrote a.h5 (1.2 MB) and a.xdmf2 (3 kB)."
std::string format_written(const std::vector<std::filesystem::path>& files);

/// Replaces control characters, with which text from a file could steer the terminal.
std::string printable(std::string_view text);

}  // namespace epifront::cli
