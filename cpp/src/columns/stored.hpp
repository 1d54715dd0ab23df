// The columns of a stored matrix.
#pragma once

#include "columns/local.hpp"
#include "linalg/even_columns.hpp"
#include "linalg/system.hpp"

namespace normsol {

class StoredColumns final : public LocalColumns {
 public:
  /// The last `straight` variables have the squared distance. Many rows are left to a System: this one if it
  /// is given, which must be for A and have `slacks` further variables.
  StoredColumns(const Matrix& A, const Variables& variables, Workers& workers, Index straight = 0,
                System* system = nullptr, Index slacks = 0);

  /// Whether the normal matrix is cheap to hold and to factor densely, beside a pass.
  [[nodiscard]] static bool has_few_rows(const Matrix& A);

  [[nodiscard]] bool has_only_ones() const { return products_.has_only_ones(); }

  void sum(const Vector& u, const Vector& du, bool with_units, Position& at) override;
  Support find_support(const Vector& ray, double slight) override;
  Normal& normal(const Vector& row_size) override;
  /// The same as a matrix, with no factor.
  LowerTriangle assemble();
  [[nodiscard]] OwnedMatrix take(const std::vector<Index>& chosen) const override;

 private:
  [[nodiscard]] Index pieces() const override;
  [[nodiscard]] Piece piece(Index k) const override;
  [[nodiscard]] double pass_cost() const override;
  void pull(const Piece& piece, Entry kind, const Vector& v, double* z) const override;
  void push(const Piece& piece, Entry kind, const double* x, Vector& y) const override;
  BendingSums add_position(const Piece& piece, const Vector& u, const Vector& du, bool with_units,
                           Bench& bench) const override;
  BendingSums add_to_total(const Piece& piece, double u, double du, bool with_units, Bench& bench) const;
  [[nodiscard]] Index wide_rows() const override { return products_.width(); }
  [[nodiscard]] Vector widen(const Vector& v) const override { return products_.widen(v); }
  void fold(Vector& sums) const override { products_.fold(sums.data()); }
  void aim_at(const Vector& u) override { at_origin_ = u.isZero(0); }
  void keep_slopes();

  const Matrix& A_;
  EvenColumns products_{A_, workers_};
  Index width_;  ///< of a piece
  Index slacks_;
  Vector d_;
  Equations equations_{&A_, {}};
  std::optional<System> own_system_;
  System* system_;
  std::unique_ptr<Normal> sparse_;
  Vector diagonal_;
  bool sums_diagonal_;  ///< in each pass, as there is no dense matrix to give it
  std::unique_ptr<Form> form_;
  DenseNormal dense_{workers_};
  bool assembled_ = false, at_origin_ = false;
  bool units_by_diagonal_ = false;  ///< a sum then adds only those of the variables at a bound
};

}  // namespace normsol
