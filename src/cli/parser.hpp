#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "cli/command.hpp"

namespace epifront::cli {

struct Request {
  const Command* command = nullptr;
  std::optional<std::string> operand;
  Invocation::Values values;
};

/// A command to execute, or the help or version to print. Throws InputError for wrong usage.
std::variant<Request, std::string> parse_arguments(const std::vector<Command>& known,
                                                   std::vector<std::string> arguments);

}  // namespace epifront::cli
