#include "reductions/working_columns.hpp"

namespace normsol {
namespace {

/// A set that holds more than this share of the variables saves less than its rounds cost.
constexpr double kLargestSet = 0.3;
constexpr int kMostSets = 12;

}  // namespace

/// A row that falls short needs about its residual over its curvature. Any row may come to need a share of
/// what the others do.
WorkingColumns::WorkingColumns(Workspace& whole, LocalColumns& columns, const SummedPoint& start)
    : whole_(whole), columns_(columns), u_(start.u) {
  const auto usual = whole.units.row_size.array() * (start.position().free / columns.shape().count);
  const double share = (start.r.array().abs() / usual.sqrt()).mean();
  reach_ = 0.25 * share / usual.sqrt() +
           1 * (start.r.array() * start.position().Ax.array() >= 0).select(start.r.array().abs() / usual, 0);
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
  A_ = OwnedMatrix::sparse(p.m, count, [&](const auto& visit) {
    Pacer pacer(&whole_.workers);
    Index k = 0;
    const std::function<void(Index, double)> entry = [&](Index i, double a) { visit(i, k, a); };
    for (; k < count; ++k, pacer.advance(8)) columns_.visit_column(members_[k], entry);
  });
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
                 Derived::Effort::brief,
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
  reach_ = 0.5 * reach_.cwiseMin(reach_.mean());
  if (scan(c.u) > 0) return std::nullopt;
  // A row is judged by its free variables, so the rounding of the held ones' sum must not swamp those.
  if ((kEpsilon * held.terms.array() > square(kLeastScale) * part.tol() * c.terms.array() &&
       c.terms.array() > 0)
          .any())
    return Outcome::stalled;
  members_ = solved;
  x_ = c.x;
  const double objective = held.objective + w_.dot((x_ - x0_).cwiseAbs2()) / 2;
  whole_.verifier.impose(c.u, {c.Ax + held.Ax, c.terms + held.terms, {}, {}, objective}, columns_);
  return whole_.verifier.confirm_as_equivalent() ? Outcome::optimal : Outcome::stalled;
}

void WorkingColumns::write(double* x) const {
  for (Index k = 0; k < length(members_); ++k) x[members_[k]] = x_[k];
}

}  // namespace normsol
