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
  struct Table {
    std::string name;
    std::vector<std::string> axes;
    std::vector<std::size_t> shape;
    std::vector<std::string> datasets;
  };

  Named<std::variant<double, std::string>> attributes;  ///< Of the root, without the case.
  std::string case_text;
  std::vector<Table> tables;
  bool holds_run = false;
};

/// Throws InputError if the file is not one that epifront can read.
Overview read_overview(const std::filesystem::path& path);

Json overview_report(const Overview& overview);

}  // namespace epifront
