#pragma once

#include <optional>
#include <span>
#include <vector>

#include "analysis/epidemic.hpp"
#include "expr/derivative.hpp"
#include "expr/scalar_tape.hpp"

namespace epifront::analysis {

/// The linear system I' = (F - V) I of the infected, where F holds the new infections.
/// The rows and columns are those of `Epidemic::infected`.
class Transmission {
 public:
  /// A slope is what each person in an infected compartment adds to a term: its row is the term's
  /// number and its column the field's. The epidemic must outlive this object.
  Transmission(const Epidemic& epidemic, const std::vector<Partial>& slopes);

  /// Takes the value of each slope.
  void set(std::span<const double> slopes);

  /// Calls `visit(row, column, value)` for entries that add up to the matrix.
  template <class Visit>
  void visit_f(const Visit& visit) const {
    for (const Entry& entry : f_) visit(entry.row, entry.column, entry.value);
  }
  template <class Visit>
  void visit_v(const Visit& visit) const {
    for (const Entry& entry : v_) visit(entry.row, entry.column, entry.value);
  }
  DenseMatrix f() const { return sum_of(f_); }
  DenseMatrix v() const { return sum_of(v_); }
  /// F - V
  DenseMatrix jacobian() const;
  /// The rows in which F can have entries.
  const Indices& entrances() const { return entrances_; }

  /// The spectral radius of K, or nothing if V has no non-negative inverse.
  std::optional<double> reproduction_number();
  /// K = F V⁻¹, or an Unavailable that explains why there is none.
  DenseMatrix next_generation_matrix() const;

 private:
  struct Entry {
    std::size_t row = 0;
    std::size_t column = 0;
    std::size_t slope = 0;
    double sign = 1;
    double value = 0;
  };

  DenseMatrix sum_of(const std::vector<Entry>& entries) const;

  const Epidemic* epidemic_;
  std::vector<Entry> f_;
  std::vector<Entry> v_;
  Indices entrances_;
  Indices entrance_of_row_;
  /// The columns of V⁻¹ for the entrances: how long a new case spends in each compartment. They are
  /// kept, as V seldom changes from one node or time to the next.
  std::optional<DenseMatrix> sojourns_;
};

/// The transmission at disease-free states, from the exact derivatives of the flows.
class Linearization {
 public:
  explicit Linearization(const Epidemic& epidemic);

  /// Valid until the next call. Throws Unavailable if the site would not stay free of infection,
  /// or if the flows are not such as the next-generation method needs.
  Transmission& at(const Site& site);
  /// Throws Unavailable, also if V is singular.
  double r0(const Site& site);

 private:
  void check_stays_uninfected(std::span<const double> leaks) const;
  void check_slopes(std::span<const double> values) const;

  const Epidemic& epidemic_;
  /// What must be zero without infected: the rates of the terms that involve them, and the
  /// derivatives of those by other fields. A rate's column is the number of fields.
  std::vector<Partial> leaks_;
  std::vector<Partial> slopes_;
  ScalarTape tape_;  ///< The slopes, then the leaks.
  std::optional<Transmission> transmission_;
};

/// The rate of each term that involves infected compartments, and 0 for the others.
std::vector<Expr> rates_of_infected(const Epidemic& epidemic);

}  // namespace epifront::analysis
