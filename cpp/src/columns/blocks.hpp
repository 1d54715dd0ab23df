// Columns that are held elsewhere, in blocks. A pass is a request that goes to every block, and the sum of
// their replies. Both are plain arrays of numbers, no longer than the rows or the normal matrix.
#pragma once

#include "columns/stored.hpp"

namespace normsol {

/// Has each block answer the request, and returns the sum of the replies. It throws if the solve must end.
using Exchange = std::function<Vector(const Vector& request)>;

/// The side that solves.
class BlockColumns final : public Columns {
 public:
  BlockColumns(Index rows, Curve curve, const Exchange& exchange, Workers& workers);

  void sum(const Vector& u, const Vector& du, bool with_units, Position& at) override;
  double count_doubtful(const Vector& u, const Doubt& doubt) override;
  Support find_support(const Vector& ray, double slight) override;
  Normal& normal(const Vector& /*row_size*/) override { return normal_; }

 private:
  void keep_normal(const Vector& packed);

  const Exchange& exchange_;
  Eigen::MatrixXd matrix_;
  DenseNormal normal_;
};

/// The side that holds some columns.
class Block {
 public:
  /// It borrows the arrays, and refuses vectors of the wrong length.
  Block(const MatrixView& A, const Variables& variables);

  /// The first request of a solve checks the values.
  Vector answer(const Vector& request);
  /// x(u), and A'u.
  void write(const Vector& u, double* x, double* z);

 private:
  StoredColumns columns(bool checked);

  Workers workers_;
  Matrix A_;
  Variables variables_;
};

}  // namespace normsol
