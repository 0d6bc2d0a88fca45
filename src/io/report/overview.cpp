#include "io/report/overview.hpp"

#include <cmath>

#include "io/report/tables.hpp"
#include "io/result/format.hpp"

namespace epifront {
namespace {

Json attribute_report(const std::variant<double, std::string>& value) {
  const double* number = std::get_if<double>(&value);
  if (number == nullptr) return std::get<std::string>(value);
  const bool is_count = std::abs(*number) < 0x1p53 && *number == std::floor(*number);
  return is_count ? Json(static_cast<std::int64_t>(*number)) : Json(*number);
}

}  // namespace

Overview read_overview(const std::filesystem::path& path) {
  const hdf5::File file = open_result(path);
  Overview overview;
  overview.holds_run = holds_run(file);
  overview.case_text = file.text("case").value_or("");
  for (const std::string& name : file.attribute_names()) {
    if (name == "case") continue;
    if (const std::optional<std::string> text = file.text(name)) {
      overview.attributes.emplace_back(name, *text);
    } else if (const std::optional<double> number = file.number(name)) {
      overview.attributes.emplace_back(name, *number);
    }
  }
  for (const StoredTable& table : find_tables(file)) {
    std::vector<std::size_t> shape;
    for (const hdf5::Dataset& axis : table.axes) shape.push_back(axis.shape().at(0));
    overview.tables.push_back({table.name, axis_names(table.axes), shape, table.datasets});
  }
  return overview;
}

Json overview_report(const Overview& overview) {
  Json report = Json::object();
  for (const auto& [name, value] : overview.attributes) report.set(name, attribute_report(value));
  Json tables = Json::array();
  for (const Overview::Table& table : overview.tables) {
    tables.push(Json::object()
                    .set("name", table.name)
                    .set("axes", table.axes)
                    .set("shape", table.shape)
                    .set("datasets", table.datasets));
  }
  return report.set("tables", std::move(tables));
}

}  // namespace epifront
