#include "reductions/rounded_apart.hpp"

namespace normsol {

bool RoundedApart::suits(Workspace& whole) {
  DataRounding& rounding = whole.verifier.subject().rounding;
  return !whole.model.is_curved() && rounding.in_matrix() && !rounding.everywhere();
}

std::optional<Derived> RoundedApart::derive() {
  const Model& p = whole_.model;
  Indices rows;
  for (int i = 0; i < p.m; ++i) {
    if (whole_.verifier.subject().rounding.in_row(i) == rounded_) rows.push_back(i);
  }
  A_ = whole_.matrix.select_rows(rows);
  row_lb_ = p.row_lb(rows);
  row_ub_ = p.row_ub(rows);
  return Derived{problem_of(A_.view(), row_lb_, row_ub_, p.lb, p.ub, p.w, p.x0),
                 {},
                 Derived::Effort::closest,
                 false,
                 {}};
}

std::optional<Outcome> RoundedApart::carry_back(Outcome outcome, Verifier& part) {
  for (Index j = 0; j < x_.size(); ++j) {
    if (whole_.verifier.subject().rounding.in_variable(j) == rounded_) x_[j] = part.best().x[j];
  }
  verified_ &= outcome == Outcome::optimal;
  if (!std::exchange(rounded_, true)) return std::nullopt;
  return verified_ ? Outcome::optimal : Outcome::stalled;
}

}  // namespace normsol
