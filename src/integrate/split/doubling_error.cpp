#include "integrate/split/doubling_error.hpp"

#include <algorithm>
#include <cmath>

#include "support/parallel.hpp"

namespace epifront {
namespace {

/// A field that grows from nothing like a power of t has the same relative error in its n-th step
/// however short the steps are. That falls as 1 / n³, and counts in full from this age on.
constexpr double full_age = 32;

}  // namespace

DoublingError::DoublingError(const Problem& problem)
    : problem_(problem), ages_(problem.fields(), full_age) {}

std::vector<DoublingError::Sizes> DoublingError::compare_fields(const double* before,
                                                                const double* coarse,
                                                                const double* fine) const {
  const Mesh& mesh = problem_.mesh;
  std::vector<Sizes> sizes(ages_.size());
  parallel_for(sizes.size(), mesh.threads_for(sizes.size()), [&](std::size_t field, auto) {
    const std::size_t first = field * mesh.stride();
    sizes[field] = {compare(before + first, before + first, mesh.size()).magnitude,
                    compare(fine + first, coarse + first, mesh.size())};
  });
  return sizes;
}

double DoublingError::measure(const double* before, const double* coarse, const double* fine) {
  const std::vector<Sizes> sizes = compare_fields(before, coarse, fine);
  double largest = 0;
  for (const Sizes& size : sizes) largest = std::max({largest, size.before, size.after.magnitude});
  double worst = 0;
  for (std::size_t field = 0; field < sizes.size(); ++field) {
    if (sizes[field].before == 0) ages_[field] = 0;
    const double own = std::max(sizes[field].before, sizes[field].after.magnitude);
    const double weight = std::pow(ages_[field] / full_age, 3);
    double scale = weight == 0 ? largest : std::min(own / weight, largest);
    // A variable may be nothing but the rounding of larger ones.
    if (field >= problem_.model.compartments) scale = std::max(scale, 1e-9 * largest);
    const double error =
        sizes[field].after.largest / (3 * std::max(scale, 1e10 * underflow_margin));
    worst = std::isnan(error) ? std::numeric_limits<double>::infinity() : std::max(worst, error);
  }
  return worst;
}

void DoublingError::grow_older(std::size_t steps) {
  for (double& age : ages_) age = std::min(age + static_cast<double>(steps), full_age);
}

}  // namespace epifront
