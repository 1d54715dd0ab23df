#include "problem/callers_terms.hpp"

namespace normsol {
namespace {

/// Sets the residual variables to the violations that the others leave, and returns the caller's A x.
Vector find_residuals(const Model& p, const Product& multiply, Vector& x) {
  Vector Ax(p.m);
  x.tail(p.residuals).setZero();
  multiply(x.data(), Ax.data());
  Index j = p.n - p.residuals;
  for (const int i : p.row_weights.soft) x[j++] = p.violation(i, Ax[i]);
  return Ax;
}

void restate_point(const Model& p, bool solved, const Product& multiply, Result& result) {
  // A solved residual has its own digits, where A x less a limit keeps only what does not cancel. A heavy row
  // would multiply that noise into the objective.
  const double* residual = result.x.data() + p.n - p.residuals;
  Vector x;
  if (!solved || !p.dropped_limits.empty()) {
    x = Vector::Map(result.x.data(), p.n);
    const Vector Ax = find_residuals(p, multiply, x);
    auto limits = p.dropped_limits.begin();
    for (const int i : p.row_weights.dropped) {
      result.violation[i] = Ax[i] - clip(Ax[i], limits->first, limits->second);
      ++limits;
    }
  }
  if (!solved) {
    residual = x.data() + p.n - p.residuals;
    const double before = std::exchange(result.objective, p.unavoidable + p.excess(x));
    result.gap += result.objective - before;
  }
  for (const int i : p.row_weights.soft) result.violation[i] = *residual++;
  result.residual = Vector::Map(result.violation.data(), p.m).norm();
}

void restate_conflict(const Model& p, Conflict& conflict) {
  for (auto* vector : {&conflict.pull, &conflict.corner}) vector->resize(p.n - p.residuals);
  conflict.held.assign(p.n - p.residuals, 0);
  conflict.soft.assign(p.m, 0);
  for (const int j : p.held) conflict.held[j] = 1;
  for (const Indices* rows : {&p.row_weights.soft, &p.row_weights.dropped}) {
    for (const int i : *rows) {
      conflict.soft[i] = 1;
      conflict.certificate[i] = conflict.limit[i] = 0;
    }
  }
}

}  // namespace

Vector with_residuals(const Model& model, const VectorView& start, const Product& multiply) {
  Vector x(model.n);
  read_finite("warm_start.x", start, model.n - model.residuals, "columns", 0, x);
  find_residuals(model, multiply, x);
  for (double& residual : x.tail(model.residuals)) residual = std::isfinite(residual) ? residual : 0;
  return x;
}

void to_callers_terms(const Model& model, bool solved, const Product& multiply, Result& result) {
  if (result.conflict) {
    restate_conflict(model, *result.conflict);
  } else {
    // It is the weight that holds such a variable, and not a bound.
    for (const int j : model.held)
      result.y[j] += std::exchange(result.h[j], 0) - std::exchange(result.g[j], 0);
  }
  if (model.residuals == 0 && model.dropped_limits.empty()) return;
  if (!std::isnan(result.residual)) restate_point(model, solved, multiply, result);
  for (auto* vector : {&result.x, &result.y, &result.h, &result.g}) vector->resize(model.n - model.residuals);
}

}  // namespace normsol
