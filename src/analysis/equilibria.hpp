#pragma once

#include <vector>

#include "analysis/kinetics.hpp"
#include "epifront/analysis.hpp"

namespace epifront::analysis {

/// A disease-free state with its eigenvalues: those of the infected, whose Jacobian is given, and
/// those of everyone else.
Equilibrium describe_disease_free(const Epidemic& epidemic, const Site& site,
                                  const DenseMatrix& infected_jacobian);

/// Finds the steady states with infection that conserve what the flows conserve from `start`.
class EndemicSearch {
 public:
  EndemicSearch(const Epidemic& epidemic, const Site& start);

  /// Newton's method, which also finds unstable states, from few to very many infected among
  /// the `healthy`.
  void try_prevalences(const Values& healthy, const Progress& progress);
  void try_guess(Values guess);
  /// Follows the outbreak to its end. Throws Unavailable if it has none.
  void try_simulation(const Progress& progress);

  /// The most infected first.
  std::vector<Equilibrium> found() const;
  bool found_stable() const;

 private:
  Values infect(const Values& healthy, double share) const;
  std::optional<Values> newton(Values state);
  Values newton_step(const Values& state);
  void add(const Values& state, bool only_if_isolated);

  const Epidemic& epidemic_;
  Kinetics kinetics_;
  Values start_;
  double population_;
  std::vector<NullVector> laws_;
  std::vector<Equilibrium> found_;
};

Values state_of(const Equilibrium& equilibrium);

}  // namespace epifront::analysis
