#include "verify/basis_corrector.hpp"

namespace normsol {

void BasisCorrector::set_face(const std::vector<Side>& side) {
  const Indices& kept = basis_.kept();
  rows_.clear();
  for (int i = 0; i < s_.model.m; ++i) {
    if (const int j = basis_.basic()[i]; j < 0 || side[j] != Side::free) rows_.push_back(i);
  }
  const std::optional<MatrixView> slopes =
      length(rows_) <= most_rows_ ? basis_.gather(rows_, slopes_) : std::nullopt;
  if (!slopes) throw Breakdown{};
  d_ = s_.units.variance(kept);
  pulls_.setZero(d_.size());
  system_.reset();
  equations_.A = &matrix_.emplace(*slopes, &s_.workers);
  row_size_.resize(length(rows_));
  matrix_->multiply(d_.data(), row_size_.data(), s_.workers, Entry::squared);
  for (Index k = 0; k < d_.size(); ++k) d_[k] = side[kept[k]] == Side::free ? d_[k] : 0;
  if (!rows_.empty()) system_.emplace(equations_, row_size_, s_.workers).set(d_, kUsualDelta * row_size_);
}

/// First the step that balances each free variable, and then the multipliers that restore the face.
void BasisCorrector::solve(const Numbers& r, const Numbers& g, Numbers& du, Numbers& dx) {
  const Indices& kept = basis_.kept();
  const Indices& basic = basis_.basic();
  const Index m = s_.model.m;
  for (Vector* v : {&residual_, &turn_}) v->resize(m);
  for (Index i = 0; i < m; ++i) {
    residual_[i] = r[i].high;
    turn_[i] = basic[i] < 0 ? 0 : -g[basic[i]].high;
  }
  turn_(rows_).setZero();
  basis_.find_multipliers(turn_);
  step_ = basis_.pull(turn_);
  for (Index k = 0; k < step_.size(); ++k) step_[k] = d_[k] * (step_[k] + g[kept[k]].high);
  if (system_) {
    basis_.find_values(step_, values_ = residual_);
    misses_ = values_(rows_);
    system_->solve_roughly(misses_, pushes_, pulls_, 0);
    step_ += d_.cwiseProduct(pulls_);
    values_.setZero();
    values_(rows_) = pushes_;
    basis_.find_multipliers(values_);
    turn_ += values_;
  }
  basis_.find_values(step_, residual_);
  residual_(rows_).setZero();
  du.assign(turn_.begin(), turn_.end());
  dx.resize(s_.model.size());
  for (Index k = 0; k < step_.size(); ++k) dx[kept[k]] = step_[k];
  for (Index i = 0; i < m; ++i) {
    if (basic[i] >= 0) dx[basic[i]] = residual_[i];
  }
}

}  // namespace normsol
