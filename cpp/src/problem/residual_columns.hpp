// [A, -I] for the soft rows, which makes them hard ones: A x - r is within the limits, and r has the weight.
#pragma once

#include "problem/model.hpp"

namespace normsol {

class ResidualColumns {
 public:
  /// Copies A if any row is soft, and refuses a bad shape, index or row weight.
  ResidualColumns(const Problem& problem, const Checkpoint& checkpoint);

  /// The problem with the longer matrix, as Model::load takes it. The view survives a move of this object.
  [[nodiscard]] Problem added_to(Problem problem) const {
    if (view_) problem.A = *view_;
    return problem;
  }

 private:
  void append_densely(const Matrix& A, const Indices& soft, Pacer& pacer);
  void append_sparsely(const Matrix& A, const Indices& soft, Pacer& pacer);
  void copy_columns(const Matrix& A, Pacer& pacer);
  void compress_columns(const Matrix& A, Pacer& pacer);

  std::optional<MatrixView> view_;
  Eigen::VectorXi starts_, rows_;
  Vector values_;
};

}  // namespace normsol
