#include <Eigen/Eigenvalues>

#include "analysis/matrix.hpp"
#include "epifront/error.hpp"

namespace epifront::analysis {

std::vector<std::complex<double>> eigenvalues(const DenseMatrix& matrix) {
  const auto size = static_cast<Eigen::Index>(matrix.rows());
  if (size == 0) return {};
  // This reads the transpose, which has the same eigenvalues.
  const Eigen::MatrixXd copy = Eigen::MatrixXd::Map(matrix.entries().data(), size, size);
  const Eigen::EigenSolver<Eigen::MatrixXd> solver(copy, false);
  if (solver.info() != Eigen::Success) throw ComputationError("the eigenvalues did not converge");
  return {solver.eigenvalues().begin(), solver.eigenvalues().end()};
}

}  // namespace epifront::analysis
