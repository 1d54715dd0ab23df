#include "report.hpp"

#include "problem/multipliers.hpp"

namespace normsol {
namespace {

void report_point(const Model& p, const Vector& x, const Vector& Ax, Result& result) {
  make_room(result.x, p.n);
  Vector::Map(result.x.data(), p.n) = x.head(p.n);
  result.violation.resize(p.m);
  auto violation = Vector::Map(result.violation.data(), p.m);
  violation = Ax - Ax.cwiseMax(p.row_lb).cwiseMin(p.row_ub);
  result.residual = violation.norm();
}

void report_multipliers(const Model& p, const Candidate& c, Result& result) {
  for (auto* vector : {&result.y, &result.h, &result.g}) make_room(*vector, p.n);
  const auto report_some = [&](Curve curve, Index j, Index count) {
    const auto from = [j](auto& vector) { return vector.data() + j; };
    find_multipliers(curve, {count, from(p.x0), from(p.w), from(p.lb), from(p.ub), from(c.x), from(c.z)},
                     c.confirmed, from(result.y), from(result.h), from(result.g));
  };
  report_some(curve_of(p.distance), 0, p.n - p.residuals);
  if (p.residuals > 0) report_some(Curve::line, p.n - p.residuals, p.residuals);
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
  report_point(p, c.x, c.Ax, result);
  result.objective = p.unavoidable + c.excess;
  result.u.assign(c.u.begin(), c.u.end());
  report_multipliers(p, c, result);
  result.gap = c.gap;
  result.dual_objective = result.objective - c.gap;
}

void report_closest(Workspace& space, const Vector& x, bool verified, Result& result) {
  Vector Ax(space.model.m);
  space.matrix.multiply(x.data(), Ax.data(), space.workers);
  report_point(space.model, x, Ax, result);
  for (Index j = 0; j < space.model.n; ++j) result.y[j] = space.model.term(j).gradient(x[j]);
  result.objective = space.model.unavoidable + space.model.excess(x);
  result.closest_verified = verified;
}

}  // namespace normsol
