#pragma once

#include <string_view>
#include <vector>

namespace epifront {

/// A commented case to start from: a file of cases/, built into the program.
struct CaseTemplate {
  std::string_view name;
  std::string_view title;
  std::string_view text;
};

/// From the simplest to the most elaborate.
const std::vector<CaseTemplate>& case_templates();

/// Throws InputError, with the nearest name, if there is no such template.
const CaseTemplate& find_template(std::string_view name);

}  // namespace epifront
