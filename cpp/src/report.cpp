#include "report.hpp"

namespace normsol {
namespace {

void report_point(const Model& p, const Vector& x, const Vector& Ax, const double* z, Result& result) {
  for (auto* vector : {&result.x, &result.y}) make_room(*vector, p.n);
  Vector::Map(result.x.data(), p.n) = x.head(p.n);
  result.violation.resize(p.m);
  Vector::Map(result.y.data(), p.n) = p.w.head(p.n).cwiseProduct(x.head(p.n) - p.x0.head(p.n));
  for (Index j = 0; j < p.n && p.is_curved(); ++j) {
    const Term term = p.term(j);
    const auto [down, up] = term.room(x[j]);
    // Only a bound parts y from A'u; but not one at which the gradient is infinite.
    const bool held = (x[j] == term.lb || x[j] == term.ub) && (std::min(down, up) > 0 || p.is_fixed(j));
    result.y[j] = held || z == nullptr ? term.gradient(x[j]) : z[j];
  }
  for (Index i = 0; i < p.m; ++i) result.violation[i] = p.violation(i, Ax[i]);
  result.residual = Vector::Map(result.violation.data(), p.m).norm();
}

}  // namespace

void report(const Workspace& space, Result& result) {
  const Model& p = space.model;
  result.closest_verified = false;
  if (result.status == Status::infeasible) {
    result.conflict = space.verifier.conflict();
    for (auto* vector : {&result.x, &result.h, &result.g, &result.y}) vector->assign(p.n, kNaN);
    for (auto* vector : {&result.u, &result.violation}) vector->assign(p.m, kNaN);
    result.objective = result.dual_objective = result.gap = result.residual = kNaN;
    return;
  }
  const Candidate& c = space.verifier.best();
  result.conflict.reset();
  report_point(p, c.x, c.Ax, c.z.data(), result);
  result.objective = p.unavoidable + c.excess;
  result.u.assign(c.u.begin(), c.u.end());
  for (auto* vector : {&result.h, &result.g}) make_room(*vector, p.n);
  // Rule (11). At the solution, what it gives for a variable off its bounds is only rounding error.
  for (Index j = 0; j < p.n; ++j) {
    const double excess = c.z[j] - result.y[j];
    result.h[j] = (c.confirmed ? c.x[j] == p.ub[j] : p.ub[j] < kInf) ? std::max(excess, 0.0) : 0;
    result.g[j] = (c.confirmed ? c.x[j] == p.lb[j] : p.lb[j] > -kInf) ? std::max(-excess, 0.0) : 0;
  }
  result.gap = c.gap;
  result.dual_objective = result.objective - c.gap;
}

void report_closest(Workspace& space, const Vector& x, bool verified, Result& result) {
  Vector Ax(space.model.m);
  space.matrix.multiply(x.data(), Ax.data(), space.workers);
  report_point(space.model, x, Ax, nullptr, result);
  result.objective = space.model.unavoidable + space.model.excess(x);
  result.closest_verified = verified;
}

}  // namespace normsol
