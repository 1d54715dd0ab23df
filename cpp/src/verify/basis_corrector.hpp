// Newton's step on a face, through a Basis. What is left is a small system, of the spare rows and the basic
// variables that are held.
#pragma once

#include "verify/basis.hpp"
#include "verify/corrector.hpp"

namespace normsol {

class BasisCorrector final : public Corrector<DoubleDouble> {
 public:
  /// A face of more than `most_rows` is a Breakdown.
  BasisCorrector(const Subject& subject, Basis& basis, Index most_rows)
      : s_(subject), basis_(basis), most_rows_(most_rows) {}

  void set_face(const std::vector<Side>& side) override;
  void solve(const Numbers& r, const Numbers& g, Numbers& du, Numbers& dx) override;

 private:
  const Subject& s_;
  Basis& basis_;
  Index most_rows_;
  Indices rows_;  ///< whose values must stay as they are
  Vector d_;      ///< of the kept variables
  Vector slopes_, row_size_;
  std::optional<Matrix> matrix_;
  Equations equations_;
  std::optional<System> system_;
  Vector residual_, turn_, values_, step_, misses_, pushes_, pulls_;
};

}  // namespace normsol
