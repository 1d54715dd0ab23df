#include "columns/normal.hpp"

#include "linalg/system.hpp"

namespace normsol {

void DenseNormal::hold(const LowerTriangle& matrix) {
  matrix_ = matrix;
  diagonal_ = matrix.view().diagonal();
  if (!factor_) factor_ = std::make_unique<SupernodalLdlt>(Supernodes::dense(matrix.order));
}

void DenseNormal::set(const Vector& e) {
  const auto load = [&](const Panel& panel, const int* /*local*/) {
    for (Index j = 0; j < panel.cols; ++j) {
      const Index k = panel.first + j;
      double* to = panel.values + j + j * panel.ld;
      std::copy_n(matrix_.values + k + k * matrix_.ld, matrix_.order - k, to);
      *to += shift_[k];
    }
  };
  double damping = System::kDamping * kEpsilon;
  while (damping < 1) {
    shift_ = e + damping * diagonal_;
    factor_->factor(std::cref(load), workers_);
    if ((factor_->pivots().array() > 0).all()) return;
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
