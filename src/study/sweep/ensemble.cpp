#include "study/sweep/ensemble.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "study/sweep/design.hpp"

namespace epifront {
namespace {

std::size_t regional_series(const Layout& layout) {
  return layout.regions.empty() ? 0 : layout.fields.size() + layout.flows;
}

/// Lays out the series, then the regional series, then the peaks.
class MemberRecorder : public Observer {
 public:
  MemberRecorder(const Layout& layout, std::size_t numbers) : layout_(layout), numbers_(numbers) {}

  void record(const Frame& frame) override {
    const std::size_t times = layout_.times.size();
    for (std::size_t series = 0; series < layout_.series.size(); ++series) {
      numbers_[series * times + frame.index] = frame.series[series];
    }
    const std::size_t regions = layout_.regions.size();
    const std::size_t count = regional_series(layout_);
    double* const regional = numbers_.data() + layout_.series.size() * times;
    for (std::size_t series = 0; series < count; ++series) {
      for (std::size_t region = 0; region < regions; ++region) {
        regional[(series * times + frame.index) * regions + region] =
            frame.regional[region * count + series];
      }
    }
  }

  std::vector<double> finish(const Summary& summary) {
    std::size_t next = numbers_.size() - 2 * layout_.fields.size();
    for (const auto& [name, peak] : summary.peak) {
      numbers_[next++] = peak.value;
      numbers_[next++] = peak.time;
    }
    return std::move(numbers_);
  }

 private:
  const Layout& layout_;
  std::vector<double> numbers_;
};

}  // namespace

Ensemble::Ensemble(const Case& scenario)
    : design_(sweep_design(scenario)), variants_(scenario, names_of(design_), "sweep.parameters") {
  const Simulation simulation(scenario);
  layout_ = simulation.layout();
  layout_.weight = {};
  list_outputs();
  bytes_per_run_ = simulation.settings().memory_bytes + numbers_per_member() * sizeof(double);
  warnings_ = simulation.summary().warnings;
  for (const auto& [name, values] : design_) {
    if (constant_parameter(scenario, name)) continue;
    warnings_.push_back(fmt::format(
        "'{}' varies in time or space in the case, but each run replaces it by one number", name));
  }
}

void Ensemble::list_outputs() {
  const auto add = [&](MemberOutput::Kind kind, const std::string& name, std::size_t size) {
    outputs_.push_back({kind, name, outputs_.empty() ? 0 : numbers_per_member(), size});
  };
  const std::size_t times = layout_.times.size();
  for (const std::string& name : layout_.series) add(MemberOutput::Kind::series, name, times);
  for (std::size_t series = 0; series < regional_series(layout_); ++series) {
    add(MemberOutput::Kind::regional, layout_.series[series], times * layout_.regions.size());
  }
  for (const std::string& name : layout_.fields) {
    add(MemberOutput::Kind::peak, name, 1);
    add(MemberOutput::Kind::peak_time, name, 1);
  }
}

std::vector<double> Ensemble::values_of(std::size_t index) const {
  std::vector<double> values;
  for (const auto& [name, column] : design_) values.push_back(column[index]);
  return values;
}

std::string Ensemble::describe(std::size_t index) const {
  return fmt::format("run {} ({})", index, variants_.describe(values_of(index)));
}

Member Ensemble::run(std::size_t index, Supervisor& supervisor) const {
  Member member{index};
  const std::optional<std::string> failure = supervisor.failure_of([&] {
    Simulation simulation(variants_.with(values_of(index)));
    if (simulation.layout().times != layout_.times) {
      throw ComputationError("its output times differ from the case's, which all runs must share");
    }
    MemberRecorder recorder(layout_, numbers_per_member());
    supervisor.finish(simulation, recorder);
    const Summary summary = simulation.summary();
    member.numbers = recorder.finish(summary);
    for (const std::string& warning : summary.warnings) {
      if (member.message.empty() && std::ranges::count(warnings_, warning) == 0) {
        member.message = warning;
      }
    }
  });
  return failure ? Member{index, true, *failure} : std::move(member);
}

}  // namespace epifront
