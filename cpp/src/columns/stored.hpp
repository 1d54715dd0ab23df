// The columns of a stored matrix.
#pragma once

#include "columns/local.hpp"
#include "linalg/system.hpp"

namespace normsol {

class StoredColumns final : public LocalColumns {
 public:
  /// The last `straight` variables have the squared distance. With a `system`, which must be for A and have
  /// `slacks` further variables, many rows are left to it.
  StoredColumns(const Matrix& A, const Variables& variables, Workers& workers, Index straight = 0,
                System* system = nullptr, Index slacks = 0);

  /// Whether the normal matrix is cheap to hold and to factor densely, beside a pass.
  [[nodiscard]] static bool has_few_rows(const Matrix& A);

  void sum(const Vector& u, const Vector& du, bool with_units, Position& at) override;
  Support find_support(const Vector& ray, double slight) override;
  Normal& normal(const Vector& row_size) override;
  /// The same as a matrix, with no factor.
  LowerTriangle assemble();
  void visit_column(Index j, const std::function<void(Index, double)>& visit) const override;

 private:
  [[nodiscard]] Index pieces() const override;
  [[nodiscard]] Piece piece(Index k) const override;
  [[nodiscard]] double pass_cost() const override;
  void pull(const Piece& piece, const double* pair, double* z, double* dz) const override;
  void pull_magnitudes(const Piece& piece, const Vector& v, double* z) const override;
  void push(const Piece& piece, Push kind, const double* first, const double* second,
            double* pair) const override;
  void pull_densely(const Piece& piece, Entry kind, const double* v, double* z) const;
  void push_densely(const Piece& piece, Entry kind, const double* x, double* y) const;
  void keep_slopes();

  const Matrix& A_;
  Index width_;  ///< of a piece
  Index slacks_;
  Vector d_;
  std::unique_ptr<Normal> through_system_;
  std::unique_ptr<Form> form_;
  DenseNormal dense_{workers_};
  bool assembled_ = false;
};

}  // namespace normsol
