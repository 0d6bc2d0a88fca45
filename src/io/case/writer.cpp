#include <system_error>

#include "epifront/case_file.hpp"
#include "io/case/entries.hpp"
#include "io/case/spellings.hpp"

namespace epifront {
namespace {

namespace fs = std::filesystem;

std::string path_from(const fs::path& folder, const fs::path& path) {
  std::error_code error;
  const fs::path whole = fs::weakly_canonical(fs::absolute(path, error), error);
  if (error) return path.string();
  if (folder.empty()) return whole.string();
  const fs::path relative = fs::proximate(whole, fs::absolute(folder, error), error);
  return (error ? whole : relative).string();
}

}  // namespace

std::string format_case(const Case& scenario, const fs::path& folder) {
  const auto name_data = [&](const std::string& path, const auto& /*digest*/) {
    return path.empty() ? array_placeholder : path_from(folder, path);
  };
  std::string text;
  std::string table;
  for (const Entry& entry : entries_of(scenario, name_data)) {
    if (entry.table != table) text += (text.empty() ? "[" : "\n[") + entry.table + "]\n";
    table = entry.table;
    text += entry.key + " = " + entry.value + "\n";
  }
  return text;
}

}  // namespace epifront
