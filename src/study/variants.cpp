#include "study/variants.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "model/scope.hpp"
#include "support/messages.hpp"

namespace epifront {

Variants::Variants(Case scenario, const std::vector<std::string>& names, const std::string& table)
    : base_(std::move(scenario)) {
  const std::vector<std::string> known = names_of(base_.parameters);
  for (const std::string& name : names) {
    const auto found = std::ranges::find(known, name);
    if (found == known.end()) {
      throw InputError(locate(base_, table + "." + name), unknown_name("parameter", name, known));
    }
    positions_.push_back(static_cast<std::size_t>(found - known.begin()));
  }
  base_.fit.reset();
  base_.sweep.reset();
}

Case Variants::with(std::span<const double> values) const {
  Case variant = base_;
  for (std::size_t j = 0; j < positions_.size(); ++j) {
    variant.parameters[positions_[j]].second = Formula(values[j]);
  }
  return variant;
}

std::string Variants::describe(std::span<const double> values) const {
  std::string text;
  for (std::size_t j = 0; j < positions_.size(); ++j) {
    text += fmt::format("{}{} = {:.6g}", j == 0 ? "" : ", ", base_.parameters[positions_[j]].first,
                        values[j]);
  }
  return text;
}

std::optional<double> constant_parameter(const Case& scenario, const std::string& name) {
  return Scope(scenario).read(name, "parameters." + name).constant();
}

}  // namespace epifront
