// Newton's step on a face of a fit. The residual columns are eliminated, which leaves a small Gram matrix.
#pragma once

#include "linalg/gram.hpp"
#include "problem/soft_rows.hpp"
#include "verify/corrector.hpp"

namespace normsol {

/// What a method has built for a fit, and lends to the verifier. It speeds the steps up and decides nothing.
struct FitSystem {
  FitSystem(const Subject& subject, const SoftRows& soft);

  /// Sets the rows' weights, and empties the working set.
  void restart(const Vector& row_weights);
  /// Sets `sizes` for these weights.
  void measure_columns(const Subject& subject, const Vector& row_weights);
  /// Whether the factor has as many columns of zero weight as can be independent.
  [[nodiscard]] bool is_full(const Model& model) const;

  /// Hard rows are in it too, with heavy weights. These change no step that meets those rows.
  Gram gram;
  GramFactor factor;
  Vector sizes;  ///< the squared length of each coefficient's column
  Index rows_in_use = 0;
};

class FitCorrector final : public Corrector<DoubleDouble> {
 public:
  FitCorrector(const Subject& subject, const SoftRows& soft, FitSystem& system)
      : s_(subject), p_(subject.model), soft_(soft), system_(system) {}

  void set_face(const std::vector<Side>& side) override;
  void solve(const Numbers& r, const Numbers& g, Numbers& du, Numbers& dx) override;

 private:
  void factor_free_columns(const std::vector<Side>& side);
  void factor_hard_rows();

  const Subject& s_;
  const Model& p_;
  const SoftRows& soft_;
  FitSystem& system_;
  Indices loose_bands_;  ///< the slack variables of soft rows that are within their limits
  /// With H for the Gram matrix and C for the hard rows: C, H^-1 C', and the factor of their product.
  Eigen::MatrixXd hard_, responses_;
  UpdatedLdlt hard_factor_;
  Vector pushes_, pulls_, free_step_, turn_, step_, image_;
};

}  // namespace normsol
