#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "epifront/case.hpp"

namespace epifront {

/// For each dotted key that can change a result, a digest of its value or of the data behind it.
/// The title, comments, and the names and places of files do not count.
using Fingerprint = Named<std::uint64_t>;

Fingerprint fingerprint(const Case& scenario);

/// The keys that differ, or that only one side has, such as `parameters.beta`.
std::vector<std::string> differences(const Fingerprint& before, const Fingerprint& now);

}  // namespace epifront
