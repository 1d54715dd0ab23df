// The quick test of optimality, in doubles, for a fit with no hard rows, no bands and no ties.
//
// On its face the fit is plain least squares. With H for the Gram matrix of the free coefficients, g for
// their pulls and r for what the rows miss, the step to its solution has an H-norm of at most |g| in the norm
// of H^-1, plus |r| in the rows' weights. That bounds the change in each entry, and in the pull on each
// coefficient that is held.
#pragma once

#include "verify/fit_corrector.hpp"

namespace normsol {

class FitBound {
 public:
  FitBound(const Subject& subject, const SoftRows& soft, const FitSystem& system)
      : s_(subject), p_(subject.model), soft_(soft), system_(system) {}

  /// Whether the test applies, and is worth its passes over A.
  [[nodiscard]] bool may_hold() const;
  [[nodiscard]] bool holds(const Candidate& c) const;

 private:
  [[nodiscard]] bool is_within_tol(const Candidate& c, Index j, double error) const;

  const Subject& s_;
  const Model& p_;
  const SoftRows& soft_;
  const FitSystem& system_;
};

}  // namespace normsol
