#include "columns/normal.hpp"

#include "linalg/system.hpp"

namespace normsol {

void DenseNormal::hold(const LowerTriangle& matrix) {
  matrix_ = matrix;
  diagonal_ = matrix.view().diagonal();
  if (!factor_) factor_ = std::make_unique<SupernodalLdlt>(Supernodes::dense(matrix.order));
}

void DenseNormal::set(const Vector& e) {
  double damping = System::kDamping * kEpsilon;
  while (damping < 1) {
    shift_ = e + damping * diagonal_;
    if (factor_->factor_dense(matrix_.values, matrix_.ld, shift_, workers_)) return;
    damping *= System::kBoostGrowth;
  }
  throw Breakdown{};
}

bool DenseNormal::solve(const Vector& r, Vector& v, double /*tolerance*/) {
  v = r;
  factor_->solve(v.data());
  return true;
}

}  // namespace normsol
