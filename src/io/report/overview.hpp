#pragma once

#include <filesystem>
#include <string>
#include <variant>
#include <vector>

#include "epifront/case.hpp"
#include "io/report/json.hpp"

namespace epifront {

/// What a file of any kind says about itself, and what it holds.
struct Overview {
  /// The datasets of one group that have the same axes.
  struct Block {
    std::string table;  ///< The group, or `fields` for the root.
    std::vector<std::string> axes;
    std::vector<std::size_t> shape;
    std::vector<std::string> names;
  };

  Named<std::variant<double, std::string>> attributes;  ///< Of the root, without the case.
  std::string case_text;
  std::vector<Block> blocks;
  bool holds_run = false;
};

/// Throws InputError if the file is not one that epifront can read.
Overview read_overview(const std::filesystem::path& path);

Json overview_report(const Overview& overview);

}  // namespace epifront
