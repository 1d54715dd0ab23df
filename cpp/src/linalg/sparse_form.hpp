// Assembles and factors the system that sparse_plan.hpp describes.
#pragma once

#include "linalg/assembly.hpp"
#include "linalg/form.hpp"
#include "linalg/sparse_ldlt.hpp"

namespace normsol {

class SparseForm final : public Form {
 public:
  /// Only long columns need `row_size`.
  SparseForm(const Matrix& A, const Vector& row_size, SparsePlan plan)
      : A_(A), row_size_(row_size), plan_(std::move(plan)) {}

  void assemble(const double* d, Vector& diagonal, Workers& workers) override;
  bool factor(const Vector& shift, Workers& workers) override;
  void solve(Vector& x) override;
  void correct_product(Vector& z) const override;
  void reread() override { stale_ = laid_out_; }
  [[nodiscard]] double cost() const override { return plan_.cost; }

  /// For a plan with open rows: what the factor leaves of their matrix, as in SupernodalLdlt.
  void add_open(const int* places, double* to, Index ld) const { ldlt_->add_open(places, to, ld); }
  /// The halves of a solve. The first sets the right side of the open rows, and the second takes their
  /// solution.
  void forward(Vector& x);
  void backward(Vector& x);

 private:
  void lay_out(Pacer pacer);
  void place_augmented(Pacer& pacer);
  void fill(Workers& workers);
  void put_in_order(const Vector& x);
  void take_from_order(Vector& x) const;
  void check_if_large() const;
  void substitute(Vector& x);
  void solve_and_refine();
  double find_residual();

  const Matrix& A_;
  const Vector& row_size_;
  SparsePlan plan_;
  const Workers* workers_ = nullptr;  ///< those of the last factorisation
  const double* d_ = nullptr;         ///< that of the last assembly
  bool laid_out_ = false;
  bool stale_ = false;   ///< whether A may have other values than the assembly
  bool filled_ = false;  ///< whether the factor's storage still holds the matrix
  std::unique_ptr<SparseLdlt> ldlt_;
  std::unique_ptr<Assembly> assembly_;
  Indices diagonal_places_;
  Vector solution_, swamping_;

  // For an augmented system alone.
  Pattern given_;  ///< the lower triangle without fill
  Indices given_places_, long_places_;
  Vector unfactored_;
  Vector roots_;  ///< of the long columns' weights
  Vector guard_;  ///< the part of the diagonal that refinement removes
  Vector right_side_, correction_, sizes_;
};

}  // namespace normsol
