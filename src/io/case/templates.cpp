#include "io/case/templates.hpp"

#include <string>

#include "support/messages.hpp"

namespace epifront {

const std::vector<CaseTemplate>& case_templates() {
  static const std::vector<CaseTemplate> templates{
#include "case_templates.inc"
  };
  return templates;
}

const CaseTemplate& find_template(std::string_view name) {
  std::vector<std::string> names;
  for (const CaseTemplate& candidate : case_templates()) {
    if (candidate.name == name) return candidate;
    names.emplace_back(candidate.name);
  }
  throw InputError(unknown_name("template", name, names));
}

}  // namespace epifront
