#include "io/result/result_writer.hpp"

#include <algorithm>

#include "io/result/format.hpp"
#include "io/result/row_stream.hpp"
#include "io/result/stored_grid.hpp"

namespace epifront {
namespace {

/// What each stream may gather: 64 kB, or its share of 16 MB.
std::size_t gathered_values(const Layout& layout) {
  return std::min<std::size_t>(8192, (std::size_t{2} << 20) / (3 * layout.series.size()));
}

std::size_t regional_count(const Layout& layout) {
  return layout.fields.size() + layout.flows;
}

const char* role_of(const Layout& layout, std::size_t series) {
  if (series < layout.compartments) return "compartment";
  if (series < layout.fields.size()) return "variable";
  return series < regional_count(layout) ? "flow" : "derived";
}

/// The datasets of one group, which share a time axis.
struct TimeTable {
  TimeTable(const hdf5::Group& group, std::string group_path, std::size_t rows,
            const Layout& layout, const Time& time_settings)
      : path(std::move(group_path)), time(group, "time", {rows}, gathered_values(layout)) {
    time.dataset().make_axis("time");
    describe_time(time.dataset(), time_settings, layout.times.front());
  }

  /// A column for each of the first `count` series.
  void add_columns(const hdf5::Group& group, std::size_t rows, const Layout& layout,
                   std::size_t count, hdf5::Axes axes) {
    hdf5::Shape shape{rows};
    for (const hdf5::Dataset& axis : axes) shape.push_back(axis.shape().front());
    axes.insert(axes.begin(), time.dataset());
    for (std::size_t series = 0; series < count; ++series) {
      columns.emplace_back(group, layout.series[series], shape, gathered_values(layout));
      columns.back().dataset().attach(axes);
      columns.back().dataset().set_text("role", role_of(layout, series));
    }
  }

  template <class Action>
  void for_each(const Action& action) {
    for (RowStream& column : columns) action(column);
    action(time);  // Last, so that a time in the file means a whole row.
  }

  std::string path;
  RowStream time;
  std::vector<RowStream> columns;
};

}  // namespace

struct ResultWriter::Streams {
  Streams(const hdf5::File& file, const Case& scenario, const Layout& run_layout)
      : layout(run_layout), grid(file, scenario.grid, layout.x, layout.y, layout.weight) {
    const auto add_table = [&](const hdf5::Group& group, const std::string& path, std::size_t rows,
                               std::size_t count, const hdf5::Axes& axes) {
      tables.emplace_back(group, path, rows, layout, scenario.time);
      tables.back().add_columns(group, rows, layout, count, axes);
    };
    add_table(file, "/", layout.snapshot_times.size(), layout.fields.size(), grid.axes());
    for (const RowStream& field : snapshots().columns) grid.describe(field.dataset());
    add_table(file.add_group("series"), "series", layout.times.size(), layout.series.size(), {});
    if (layout.regions.empty()) return;
    const hdf5::Group group = file.add_group("regions");
    add_table(group, "regions", layout.times.size(), regional_count(layout),
              {group.add_axis("region", layout.regions)});
  }

  TimeTable& snapshots() { return tables[0]; }
  TimeTable& series() { return tables[1]; }
  TimeTable& regions() { return tables[2]; }

  void record_snapshot(const Frame& frame) {
    for (std::size_t field = 0; field < frame.fields.size(); ++field) {
      RowStream& stream = snapshots().columns[field];
      const std::span<const double> values = frame.fields[field];
      for (std::size_t first = 0; first < values.size();) {
        const std::size_t size = stream.next_piece();
        stream.append(grid.masked(values.subspan(first, size), first, scratch));
        first += size;
      }
    }
    snapshots().time.append(frame.time);
  }

  void record_series(const Frame& frame) {
    for (std::size_t index = 0; index < frame.series.size(); ++index) {
      series().columns[index].append(frame.series[index]);
    }
    series().time.append(frame.time);
  }

  void record_regions(const Frame& frame) {
    const std::size_t count = regional_count(layout);
    for (std::size_t index = 0; index < count; ++index) {
      RowStream& stream = regions().columns[index];
      for (std::size_t region = 0; region < layout.regions.size();) {
        scratch.resize(stream.next_piece());
        for (double& value : scratch) value = frame.regional[region++ * count + index];
        stream.append(scratch);
      }
    }
    regions().time.append(frame.time);
  }

  Layout layout;
  StoredGrid grid;
  std::vector<TimeTable> tables;
  std::vector<double> scratch;
};

ResultWriter::ResultWriter(hdf5::File file, const Case& scenario, Monitor& monitor)
    : file_(std::move(file)), scenario_(scenario), monitor_(monitor) {}

ResultWriter::~ResultWriter() = default;

void ResultWriter::begin(const Layout& layout) {
  streams_ = std::make_unique<Streams>(file_, scenario_, layout);
  if (layout.x.empty()) return;
  sidecar_ = Sidecar{layout.x, layout.y, layout.snapshot_times, layout.fields};
}

void ResultWriter::record(const Frame& frame) {
  if (frame.snapshot) streams_->record_snapshot(frame);
  if (!streams_->layout.regions.empty()) streams_->record_regions(frame);
  streams_->record_series(frame);
}

Checksum ResultWriter::checksum() const {
  Checksum sum;
  for (TimeTable& table : streams_->tables) {
    table.for_each([&](const RowStream& stream) { sum.add(stream.checksum().value()); });
  }
  return sum;
}

void ResultWriter::copy_frames(const hdf5::File& earlier, std::size_t count) {
  const Layout& layout = streams_->layout;
  const std::vector<double>& kept = layout.snapshot_times;
  const auto snapshots = static_cast<std::size_t>(
      std::upper_bound(kept.begin(), kept.end(), layout.times.at(count - 1)) - kept.begin());
  for (TimeTable& table : streams_->tables) {
    const hdf5::Group source = earlier.group(table.path);
    const std::size_t rows = &table == &streams_->snapshots() ? snapshots : count;
    table.for_each([&](RowStream& stream) { stream.copy_rows(source, rows); });
  }
}

void ResultWriter::drain() {
  for (TimeTable& table : streams_->tables) {
    table.for_each([](RowStream& stream) { stream.drain(); });
  }
}

void ResultWriter::finish(const Summary& summary) {
  drain();
  file_.set_text("method", summary.method);
  file_.set_integer("steps", static_cast<std::int64_t>(summary.steps));
  file_.set_number("largest_dt", summary.largest_dt);
  file_.set_number("minimum", summary.minimum);
  file_.set_number("balance_error", summary.balance_error);
  std::string warnings;
  for (const std::string& warning : summary.warnings) {
    warnings += (warnings.empty() ? "" : "\n") + warning;
  }
  file_.set_text("warnings", warnings);
  const hdf5::Group series = file_.group("series");
  for (const auto& [name, peak] : summary.peak) {
    const hdf5::Dataset total = series.dataset(name);
    total.set_number("peak", peak.value);
    total.set_number("peak_time", peak.time);
  }
}

double result_bytes(const Layout& layout) {
  constexpr double bytes_for_each_dataset = 2500;
  const std::size_t nodes = std::max<std::size_t>(layout.weight.size(), 1);
  const std::size_t regional = layout.regions.empty() ? 0 : regional_count(layout);
  const std::size_t datasets = 4 + layout.fields.size() + layout.series.size() + regional;
  const auto snapshot = static_cast<double>(1 + layout.fields.size() * nodes);
  const auto frame =
      static_cast<double>(1 + layout.series.size() + regional * layout.regions.size());
  const double values = snapshot * static_cast<double>(layout.snapshot_times.size()) +
                        frame * static_cast<double>(layout.times.size()) +
                        static_cast<double>(nodes + layout.x.size() + layout.y.size());
  return sizeof(double) * values + bytes_for_each_dataset * static_cast<double>(datasets);
}

}  // namespace epifront
