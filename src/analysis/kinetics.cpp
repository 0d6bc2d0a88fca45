#include "analysis/kinetics.hpp"

#include <algorithm>
#include <cmath>

namespace epifront::analysis {
namespace {

/// A sum that is this small beside its terms is only the rounding of a zero.
constexpr double cancelled = 1e-15;

/// Calls `visit(field, sign)` for the term's source and its target.
template <class Visit>
void visit_ends(const Term& term, const Visit& visit) {
  if (term.source) visit(*term.source, -1.0);
  if (term.target) visit(*term.target, 1.0);
}

}  // namespace

Kinetics::Kinetics(const Epidemic& epidemic, std::vector<Term> terms, Values place)
    : epidemic_(epidemic), terms_(std::move(terms)), place_(std::move(place)) {
  std::vector<Expr> rates;
  for (const Term& term : terms_) rates.push_back(term.rate);
  partials_ = epifront::jacobian(rates);
  rate_tape_ = ScalarTape(rates);
  partial_tape_ = ScalarTape(values_of(partials_));
  is_linear_ = std::none_of(partials_.begin(), partials_.end(), [](const Partial& partial) {
    return partial.value.reads(reads_state);
  });
}

Values Kinetics::rate(const Values& state) {
  const std::span<const double> rates = rate_tape_.run(epidemic_.start(), state, place_);
  Values net(state.size());
  for (std::size_t i = 0; i < terms_.size(); ++i) {
    visit_ends(terms_[i], [&](std::size_t field, double sign) { net[field] += sign * rates[i]; });
  }
  return net;
}

Balance Kinetics::balance(const Values& state) {
  Balance result{rate(state), Values(state.size()), std::vector<bool>(state.size())};
  const auto add = [&](const Term& term, double amount) {
    if (!std::isfinite(amount)) return;
    visit_ends(term, [&](std::size_t field, double) { result.gross[field] += std::abs(amount); });
  };
  const std::span<const double> rates = rate_tape_.run(epidemic_.start(), state, place_);
  for (std::size_t i = 0; i < terms_.size(); ++i) add(terms_[i], rates[i]);
  // A rate such as r S (1 - S / K) cancels within itself; its slopes show the size of its parts.
  const std::span<const double> slopes = partial_tape_.run(epidemic_.start(), state, place_);
  for (std::size_t i = 0; i < partials_.size(); ++i) {
    add(terms_[partials_[i].row], slopes[i] * state[partials_[i].column]);
  }
  for (std::size_t field = 0; field < state.size(); ++field) {
    result.counting[field] = epidemic_.is_counter(field) && result.net[field] != 0;
  }
  return result;
}

DenseMatrix Kinetics::jacobian(const Values& state) {
  const std::span<const double> slopes = partial_tape_.run(epidemic_.start(), state, place_);
  DenseMatrix matrix(state.size());
  for (std::size_t i = 0; i < partials_.size(); ++i) {
    visit_ends(terms_[partials_[i].row], [&](std::size_t field, double sign) {
      double& entry = matrix(field, partials_[i].column);
      entry += sign * slopes[i];
      if (std::abs(entry) < cancelled * std::abs(slopes[i])) entry = 0;
    });
  }
  return matrix;
}

LinearMap Kinetics::implicit_solver(const Values& state, double step) {
  DenseMatrix matrix = jacobian(state);
  for (std::size_t i = 0; i < matrix.rows(); ++i) {
    for (std::size_t j = 0; j < matrix.rows(); ++j) {
      // Steps do not need the exact Jacobian, and a root such as sqrt(I) has none at 0.
      matrix(i, j) = std::isfinite(matrix(i, j)) ? -matrix(i, j) : 0;
    }
    matrix(i, i) += 1 / step;
  }
  return inverse_of(matrix);
}

Values Kinetics::settle(Values state, const Progress& progress) {
  return (is_linear_ ? relax : follow)(*this, std::move(state), progress);
}

std::vector<Term> disease_free_terms(const Epidemic& epidemic) {
  const std::vector<Expr> rates = epidemic.without_infected(epidemic.model.rates());
  std::vector<Term> terms;
  for (std::size_t i = 0; i < rates.size(); ++i) {
    const Term& term = epidemic.model.terms[i];
    if (epidemic.involves_infected(term) || rates[i].is(0)) continue;
    terms.push_back({term.name, term.source, term.target, rates[i]});
  }
  return terms;
}

}  // namespace epifront::analysis
