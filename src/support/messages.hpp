#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "epifront/case.hpp"

namespace epifront {

/// Where `key` was written, or failing that the table around it.
Origin locate(const Case& scenario, const std::string& key);

/// "unknown NOUN 'name'", followed by the nearest known name or a list of them.
std::string unknown_name(std::string_view noun, std::string_view name,
                         const std::vector<std::string>& known);

/// "circular definition: a -> b -> a", for the names a and b.
std::string circular_definition(const std::vector<std::string>& circle);

/// Such as "1.5 GB".
std::string describe_bytes(double bytes);

}  // namespace epifront
