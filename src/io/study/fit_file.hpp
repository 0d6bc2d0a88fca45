#pragma once

#include <filesystem>

#include "epifront/fit.hpp"

namespace epifront {

/// `OUT.fitted.toml` for `OUT.h5`.
std::filesystem::path fitted_case_path(const std::filesystem::path& result);

}  // namespace epifront
