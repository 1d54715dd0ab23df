#include "reductions/working_columns.hpp"

namespace normsol {
namespace {

/// A set that holds more than this share of the variables saves less than its rounds cost.
constexpr double kLargestSet = 0.3;
constexpr int kMostSets = 12;

}  // namespace

/// The multipliers may still move by a share of their last step, and a row that falls short by about its
/// residual over the usual curvature.
WorkingColumns::WorkingColumns(Workspace& whole, LocalColumns& columns, const SummedPoint& start)
    : whole_(whole), columns_(columns), u_(start.u) {
  const auto size = whole.units.row_size.array();
  const auto usual = size * (start.position().free / columns.shape().count);
  const double last_step = (start.du.array().abs() * size.sqrt()).mean();
  const auto falls_short = start.r.array() * start.position().Ax.array() >= 0;
  reach_ = last_step / 4 / size.sqrt() + falls_short.select(start.r.array().abs() / usual, 0);
  scan(u_);
}

double WorkingColumns::scan(const Vector& u) {
  rest_ = columns_.select(u, u_, reach_, members_);
  u_ = u;
  const Index before = length(members_);
  members_.insert(members_.end(), rest_.added.begin(), rest_.added.end());
  std::inplace_merge(members_.begin(), members_.begin() + before, members_.end());
  return rest_.strays;
}

std::optional<Derived> WorkingColumns::derive() {
  const Index count = length(members_);
  if (++round_ > kMostSets ||
      static_cast<double>(count) > std::min(kLargestSet * columns_.shape().count, 1e8))
    return std::nullopt;
  const Model& p = whole_.model;
  A_ = columns_.take(members_);
  for (Vector* v : {&lb_, &ub_, &w_, &x0_}) v->resize(count);
  for (Index k = 0; k < count; ++k) {
    const Term term = columns_.term(members_[k]);
    lb_[k] = term.lb;
    ub_[k] = term.ub;
    x0_[k] = term.x0;
    w_[k] = 1 / term.variance(term.x0);
  }
  row_lb_ = p.row_lb - rest_.Ax;
  row_ub_ = p.row_ub - rest_.Ax;
  return Derived{problem_of(A_.view(), row_lb_, row_ub_, lb_, ub_, w_, x0_),
                 {{}, {u_.data(), u_.size()}},
                 Derived::Effort::thorough,
                 DataRounding::in(rest_.Ax.data(), p.m),
                 rest_.objective};
}

std::optional<Outcome> WorkingColumns::carry_back(Outcome outcome, Verifier& part) {
  if (outcome == Outcome::infeasible) {
    reach_ *= 3;
    scan(u_);
    return rest_.added.empty() ? std::optional(Outcome::stalled) : std::nullopt;
  }
  if (outcome == Outcome::stalled || (outcome != Outcome::optimal && !part.confirm()))
    return Outcome::stalled;
  const Candidate& c = part.best();
  const std::vector<Index> solved = members_;
  const LocalColumns::Selection held = std::move(rest_);
  reach_ = reach_.cwiseMin(reach_.mean()) / 2;
  if (scan(c.u) > 0) return std::nullopt;
  // A row is judged by its free variables, so the rounding of the held ones' sum must not swamp those.
  if ((kEpsilon * held.terms.array() > square(kLeastScale) * part.tol() * c.terms.array() &&
       c.terms.array() > 0)
          .any())
    return Outcome::stalled;
  members_ = solved;
  x_ = c.x;
  z_ = c.z;
  const double objective = held.objective + w_.dot((x_ - x0_).cwiseAbs2()) / 2;
  whole_.verifier.impose(c.u, {c.Ax + held.Ax, c.terms + held.terms, {}, objective}, columns_);
  return whole_.verifier.confirm_as_equivalent() ? Outcome::optimal : Outcome::stalled;
}

void WorkingColumns::write() const {
  for (Index k = 0; k < length(members_); ++k) columns_.overwrite(members_[k], x_[k], z_[k]);
}

}  // namespace normsol
