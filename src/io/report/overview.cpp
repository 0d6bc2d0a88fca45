#include "io/report/overview.hpp"

#include <algorithm>
#include <cmath>

#include "io/result/format.hpp"

namespace epifront {
namespace {

void add_blocks(const hdf5::Group& group, const std::string& table,
                std::vector<Overview::Block>& blocks) {
  for (const std::string& name : group.dataset_names()) {
    const hdf5::Dataset dataset = group.dataset(name);
    Overview::Block block{table, {}, dataset.shape(), {}};
    if (block.shape.empty() || !dataset.axis_name().empty()) continue;
    for (const hdf5::Dataset& axis : dataset.axes()) block.axes.push_back(axis.axis_name());
    auto same = std::find_if(blocks.begin(), blocks.end(), [&](const Overview::Block& other) {
      return other.table == table && other.axes == block.axes && other.shape == block.shape;
    });
    if (same == blocks.end()) same = blocks.insert(same, block);
    same->names.push_back(name);
  }
}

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
  add_blocks(file, "fields", overview.blocks);
  for (const std::string& name : file.group_names()) {
    add_blocks(file.group(name), name, overview.blocks);
  }
  return overview;
}

Json overview_report(const Overview& overview) {
  Json report = Json::object();
  for (const auto& [name, value] : overview.attributes) report.set(name, attribute_report(value));
  Json contents = Json::array();
  for (const Overview::Block& block : overview.blocks) {
    contents.push(Json::object()
                      .set("table", block.table)
                      .set("axes", block.axes)
                      .set("shape", block.shape)
                      .set("names", block.names));
  }
  return report.set("contents", std::move(contents));
}

}  // namespace epifront
