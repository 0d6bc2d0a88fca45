#include "space/line_solver.hpp"

#include <algorithm>
#include <cstring>
#include <limits>

#include "space/factor_store.hpp"
#include "support/parallel.hpp"

namespace epifront {
namespace {

/// A bundle with a block of room before it. A visit writes each block to the place of the one
/// before, which is still in the L1 cache, and keeps its input until it has succeeded.
struct Sheet {
  Buffer storage;
  std::size_t start = block_size;

  double* data() { return storage.data() + start; }
  void prepare(std::size_t size) {
    storage.resize(std::max(storage.size(), padded(size) + block_size));
    start = block_size;
  }
  /// A visit reads whole vectors. Repeating the last row keeps stale values out of its decisions.
  void pad(const Window& window) {
    for (std::size_t i = window.size(); i < padded(window.size()); ++i)
      data()[i] = data()[i - window.width];
  }
};

/// What one thread works in.
struct alignas(128) Bench {
  std::vector<Sheet> fields;
  std::vector<Sheet> places;
  Sheet spare;
  Sheet repaired;
  std::vector<Buffer> withheld;  ///< By field.
  Buffer weights = Buffer(block_size);
  std::vector<const double*> from;
  std::vector<double*> to;
  std::vector<const double*> place_blocks;

  void prepare(std::size_t field_count, std::size_t place_count) {
    fields.resize(field_count);
    withheld.resize(field_count);
    from.resize(field_count);
    to.resize(field_count);
    places.resize(place_count);
    place_blocks.resize(place_count);
  }
};

}  // namespace

class LineSolver::Implementation {
 public:
  explicit Implementation(const Problem& problem)
      : problem_(problem),
        mesh_(problem.mesh),
        threads_(mesh_.threads_for(problem.fields())),
        groups_(make_groups(mesh_, problem.fields())),
        bundles_{make_bundles(mesh_, 0, problem.fields()),
                 make_bundles(mesh_, 1, problem.fields())},
        store_(mesh_, groups_, bundles_, threads_),
        benches_(threads_) {
    for (Bench& bench : benches_) bench.prepare(problem.fields(), 0);
  }

  FactorStore& store() { return store_; }
  int threads() const { return threads_; }

  void solve(std::size_t axis, LineStep kind, double step, double* state,
             std::optional<std::size_t> only) {
    const std::vector<Bundle>& bundles = bundles_.at(axis);
    parallel_for(bundles.size(), threads_, [&](std::size_t index, std::size_t thread) {
      Sheet& sheet = benches_[thread].fields[0];
      for (std::size_t group = groups_.size(); group-- > 0;) {
        Group fields = groups_[group];
        const bool is_wanted = !only || *only - fields.first_field < fields.fields;
        if (!store_.moves(group) || !is_wanted) continue;
        const Window window = state_window(mesh_, bundles[index], fields);
        sheet.prepare(window.size());
        gather(window, state, sheet.data());
        diffuse(bundles[index], group, kind, step, sheet, thread);
        if (only) fields = {*only, 1};
        const double* lanes = sheet.data() + (fields.first_field - groups_[group].first_field);
        scatter(state_window(mesh_, bundles[index], fields), lanes, state);
      }
    });
  }

  void run(const Pass& pass, const double* from, double* to) {
    for (Bench& bench : benches_) bench.prepare(problem_.fields(), pass.places.size());
    if (mesh_.dimensions() == 2) {
      const std::vector<Bundle>& bundles = bundles_.at(pass.axis);
      parallel_for(bundles.size(), threads_, [&](std::size_t index, std::size_t thread) {
        run_bundle(pass, bundles[index], from, to, thread);
      });
      return;
    }
    // The lanes of a line's bundle are fields, which is no order for a visit.
    if (from != to) std::copy_n(from, problem_.state_size(), to);
    if (pass.before) solve(0, *pass.before, pass.step, to, {});
    parallel_for(strips_in(mesh_.size()), threads_, [&](std::size_t strip, std::size_t thread) {
      visit_strip(pass, strip, to, thread);
    });
    if (pass.after) solve(0, *pass.after, pass.step, to, {});
  }

  Tally make_tally(std::size_t axis, std::size_t quantities) const {
    if (mesh_.dimensions() < 2) return {mesh_, quantities};
    std::vector<std::size_t> sizes;
    for (const Bundle& bundle : bundles_.at(axis)) sizes.push_back(bundle.window.size());
    const auto node_at = [&](std::size_t strip, std::size_t position) {
      const Window& window = bundles_.at(axis)[strip].window;
      const std::size_t lane = position % window.width;
      return lane < window.lanes ? window.node(position / window.width, lane) : mesh_.size();
    };
    return {mesh_, quantities, sizes, node_at};
  }

 private:
  void diffuse(const Bundle& bundle, std::size_t group, LineStep kind, double step, Sheet& sheet,
               std::size_t thread) {
    if (kind != LineStep::curbed_explicit) invert(bundle, group, kind, step, sheet, thread);
    if (kind != LineStep::curbed_explicit && kind != LineStep::implicit_then_explicit) return;
    // The fields come in descending order, so the first of those that move alike comes last.
    Bench& bench = benches_[thread];
    Buffer& withheld = bench.withheld[store_.twin(group)];
    withheld.resize(std::max(withheld.size(), bundle.window.size()));
    bench.spare.prepare(bundle.window.size());
    const Curb curb{group < problem_.model.compartments, withheld.data(),
                    store_.twin(group) == group};
    advance_lines(store_.system(bundle, group, step, thread), curb, sheet.data(),
                  bench.spare.data());
  }

  void invert(const Bundle& bundle, std::size_t group, LineStep kind, double step, Sheet& sheet,
              std::size_t thread) {
    const Window& window = bundle.window;
    const LineFactors factors = store_.factors(bundle, group, step, thread);
    const double* equilibrium = store_.equilibrium(bundle, group, thread);
    if (equilibrium != nullptr) divide(sheet.data(), equilibrium, window.size());
    if (kind != LineStep::crank_nicolson) {
      solve_lines(window, factors, sheet.data(), sheet.data());
    } else {
      Bench& bench = benches_[thread];
      bench.spare.prepare(window.size());
      if (reflect_lines(window, factors, sheet.data(), bench.spare.data())) {
        repair(window, groups_[group], factors, sheet.data(), bench);
      }
      std::swap(sheet, bench.spare);
    }
    if (equilibrium != nullptr) multiply(sheet.data(), equilibrium, window.size());
  }

  /// Redoes with two implicit steps each line of a compartment that went negative in `spare`.
  void repair(const Window& window, const Group& group, const LineFactors& factors, const double* u,
              Bench& bench) const {
    std::array<double, wide_bundle> least{};
    double* result = bench.spare.data();
    const std::size_t compartments = problem_.model.compartments;
    if (group.first_field >= compartments) return;
    // What is raised to 0 here stands only where underflow is to blame.
    std::array<double, wide_bundle> floors{};
    for (std::size_t lane = 0; lane < window.width; ++lane) {
      if (group.field_in(lane) >= compartments)
        floors.at(lane) = -std::numeric_limits<double>::infinity();
    }
    raise_to_floors(window, floors.data(), result, least.data());
    bool solved = false;
    for (std::size_t lane = 0; lane < window.width; ++lane) {
      if (least.at(lane) >= floors.at(lane) - underflow_margin) continue;
      if (!std::exchange(solved, true)) {
        bench.repaired.prepare(window.size());
        solve_lines(window, factors, u, bench.repaired.data());
        solve_lines(window, factors, bench.repaired.data(), bench.repaired.data());
      }
      for (std::size_t i = lane; i < window.size(); i += window.width) {
        result[i] = bench.repaired.data()[i];
      }
    }
  }

  void run_bundle(const Pass& pass, const Bundle& bundle, const double* from, double* to,
                  std::size_t thread) {
    Bench& bench = benches_[thread];
    const auto diffuse_if = [&](std::optional<LineStep> kind, std::size_t field) {
      if (!kind || !store_.moves(field)) return;
      diffuse(bundle, field, *kind, pass.step, bench.fields[field], thread);
    };
    for (std::size_t field = 0; field < problem_.fields(); ++field) {
      bench.fields[field].prepare(bundle.window.size());
      gather(bundle.window, from + field * mesh_.stride(), bench.fields[field].data());
      diffuse_if(pass.before, field);
    }
    for (std::size_t place = 0; place < pass.places.size(); ++place) {
      bench.places[place].prepare(bundle.window.size());
      gather(bundle.window, pass.places[place], bench.places[place].data());
    }
    visit_bundle(pass, bundle, thread);
    for (std::size_t field = problem_.fields(); field-- > 0;) {
      diffuse_if(pass.after, field);
      scatter(bundle.window, bench.fields[field].data(), to + field * mesh_.stride());
    }
  }

  void visit_bundle(const Pass& pass, const Bundle& bundle, std::size_t thread) {
    Bench& bench = benches_[thread];
    const std::size_t width = bundle.window.width;
    const double* weighed = nullptr;
    for (Sheet& sheet : bench.fields) sheet.pad(bundle.window);
    for (Sheet& sheet : bench.places) sheet.pad(bundle.window);
    for (std::size_t first = 0; first < bundle.window.size(); first += block_size) {
      const std::size_t count = std::min(block_size, bundle.window.size() - first);
      const std::span widths(&mesh_.axis(bundle.axis).widths[bundle.first_row + first / width],
                             count / width);
      if (weighed == nullptr || std::memcmp(widths.data(), weighed, widths.size_bytes()) != 0) {
        weigh(bundle, widths, bench.weights);
        weighed = widths.data();
      }
      for (std::size_t field = 0; field < bench.fields.size(); ++field) {
        bench.from[field] = bench.fields[field].data() + first;
        bench.to[field] = bench.fields[field].storage.data() + first;
      }
      for (std::size_t place = 0; place < bench.places.size(); ++place) {
        bench.place_blocks[place] = bench.places[place].data() + first;
      }
      pass.visit({{bundle.index, first, count, bench.weights.data()},
                  thread,
                  bench.from,
                  bench.to,
                  bench.place_blocks});
    }
    for (Sheet& sheet : bench.fields) sheet.start = 0;
  }

  void weigh(const Bundle& bundle, std::span<const double> widths, Buffer& weights) const {
    const double* across = &mesh_.across(bundle.axis).widths[bundle.first_line];
    for (std::size_t row = 0; row < widths.size(); ++row) {
      double* values = &weights[row * bundle.window.width];
      std::fill_n(values, bundle.window.width, 0);
      for (std::size_t lane = 0; lane < bundle.window.lanes; ++lane) {
        values[lane] = widths[row] * across[lane];
      }
    }
  }

  void visit_strip(const Pass& pass, std::size_t strip, double* state, std::size_t thread) {
    Bench& bench = benches_[thread];
    const std::size_t start = strip * strip_size;
    const std::size_t end = std::min(mesh_.size(), start + strip_size);
    for (std::size_t node = start; node < end; node += block_size) {
      for (std::size_t field = 0; field < bench.fields.size(); ++field) {
        bench.fields[field].prepare(0);
        bench.from[field] = state + field * mesh_.stride() + node;
        bench.to[field] = bench.fields[field].storage.data();
      }
      for (std::size_t place = 0; place < pass.places.size(); ++place) {
        bench.place_blocks[place] = pass.places[place] + node;
      }
      const Span span{strip, node - start, std::min(block_size, end - node),
                      &mesh_.weights()[node]};
      pass.visit({span, thread, bench.from, bench.to, bench.place_blocks});
      for (std::size_t field = 0; field < bench.fields.size(); ++field) {
        std::copy_n(bench.to[field], span.count, state + field * mesh_.stride() + node);
      }
    }
  }

  const Problem& problem_;
  const Mesh& mesh_;
  int threads_;
  std::vector<Group> groups_;
  std::array<std::vector<Bundle>, 2> bundles_;
  FactorStore store_;
  std::vector<Bench> benches_;
};

LineSolver::LineSolver(const Problem& problem)
    : implementation_(std::make_unique<Implementation>(problem)) {}

LineSolver::~LineSolver() = default;

void LineSolver::set_media(const std::vector<Medium>& media) {
  implementation_->store().set_media(media);
}

void LineSolver::solve(std::size_t axis, LineStep kind, double step, double* state,
                       std::optional<std::size_t> only) {
  implementation_->solve(axis, kind, step, state, only);
}

void LineSolver::run(const Pass& pass, const double* from, double* to) {
  implementation_->run(pass, from, to);
}

Tally LineSolver::make_tally(std::size_t axis, std::size_t quantities) const {
  return implementation_->make_tally(axis, quantities);
}

int LineSolver::threads() const {
  return implementation_->threads();
}

}  // namespace epifront
