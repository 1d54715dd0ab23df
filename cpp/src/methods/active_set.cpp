#include "methods/active_set.hpp"

namespace normsol {
namespace {

/// About the root of the rounding unit, which balances the digits that the normal equations lose against those
/// that each step gains.
#define kUsualProximal KNOB("NP", 1e-8)
/// A slack variable of this weight absorbs its row's whole residual, which takes the row out of the system.
constexpr double kRowOff = 1e30;

}  // namespace

void ActiveSet::allocate() {
  const Model& p = c_.model;
  for (Vector* v : {&x, &t, &dz}) v->resize(p.size());
  r.resize(p.m);
  du.setZero(p.m);
  d.setZero(p.size());
  if (plain()) return;
  scale_ = c_.units.variance;
  low_ = p.lb;
  high_ = p.ub;
  pull_.setZero(length(p.weightless));
  if (!p.weightless.empty()) drift_.setZero(p.size());
}

void ActiveSet::start() {
  allocate();
  u.setZero(c_.model.m);
  dz.setZero();
  t = c_.model.x0;
  proximal = kUsualProximal;
  move(0);
  dz = x.cwiseAbs();
  row_terms.resize(c_.model.m);
  c_.model.equations.A->multiply(dz.data(), row_terms.data(), c_.workers, Entry::absolute);
  magnitude = c_.units.row_norm(row_terms);
}

void ActiveSet::regularise(double delta, double distance, double drift, Vector& e) const {
  const auto size = c_.units.row_size.array();
  e = ((kEpsilon / drift) * (row_terms.array() * size.sqrt() + distance * size)).max(delta * size).min(1e-2 * size);
}

void ActiveSet::start(const Vector& near, const Vector& multipliers) {
  const Model& p = c_.model;
  allocate();
  u = multipliers;
  p.drop_unusable(u);
  p.equations.multiply_transposed(u, dz, c_.workers);
  t = p.x0 + c_.units.variance.cwiseProduct(dz);
  for (Index k = 0; k < length(p.weightless); ++k) {
    const int j = p.weightless[k];
    pull_[k] = dz[j];
    t[j] = clip(near[j], p.lb[j], p.ub[j]);
    if (t[j] == (pull_[k] > 0 ? p.ub[j] : p.lb[j])) t[j] += scale_[j] * pull_[k];
  }
  move(0);
}

void ActiveSet::find_right_side(Vector& rhs) const {
  rhs.setZero(r.size());
  if (!c_.model.weightless.empty()) c_.model.equations.multiply(drift_, rhs, c_.workers);
  rhs = r - rhs;
}

void ActiveSet::confine_direction() {
  const Model& p = c_.model;
  for (Index j = p.n; j < p.size(); ++j) {
    if (d[j] > 0) dz[j] = du[p.slack_row(j)] = 0;
  }
}

ClippedPath ActiveSet::path() {
  const Model& p = c_.model;
  if (plain()) return {p.n, c_.units.variance.data(), dz.data(), p.lb.data(), p.ub.data(), t.data(), x.data()};
  return {p.size(), scale_.data(), dz.data(), low_.data(), high_.data(), t.data(), x.data()};
}

Index ActiveSet::move(double step) {
  const Model& p = c_.model;
  u += step * du;
  for (Index k = 0; k < length(p.weightless); ++k) {
    pull_[k] += step * dz[p.weightless[k]];
    t[p.weightless[k]] += step * drift_[p.weightless[k]];
  }
  ClippedPath line = path();
  line.size = p.n;
  Index changes = kernels().advance(line, step, d.data());
  const Index released = step > 0 && p.size() > p.n ? release_rows() : 0;
  if (released > 0) changes += released + kernels().advance(line, 1, d.data());
  changes += classify_weightless();
  p.equations.A->multiply(x.data(), r.data(), c_.workers);
  changes += classify_rows();
  r = p.b - r;
  norm = c_.units.row_norm(r);
  objective = p.objective(x);
  return changes;
}

/// Stops at zero each multiplier of an inequality that has changed sign, and leaves in dz the correction to A'u.
Index ActiveSet::release_rows() {
  const Model& p = c_.model;
  du.setZero();
  Index released = 0;
  for (Index j = p.n; j < p.size(); ++j) {
    const int i = p.slack_row(j);
    if (x[j] == p.lb[j] ? u[i] >= 0 : u[i] <= 0) continue;
    du[i] = -std::exchange(u[i], 0.0);
    ++released;
  }
  if (released == 0) return 0;
  p.equations.multiply_transposed(du, dz, c_.workers);
  for (Index k = 0; k < length(p.weightless); ++k) pull_[k] += std::exchange(dz[p.weightless[k]], 0.0);
  return released;
}

/// A held variable follows u as if it had unit weight, so that the line search sees it come free.
/// A free one ignores its bounds for the length of a step.
Index ActiveSet::classify_weightless() {
  const Model& p = c_.model;
  Index changes = 0;
  for (Index k = 0; k < length(p.weightless); ++k) {
    const int j = p.weightless[k];
    const double variance = c_.units.variance[j];
    x[j] = clip(t[j], p.lb[j], p.ub[j]);
    const double outwards = t[j] - x[j];
    const bool was_held = scale_[j] == variance;
    const bool held = outwards != 0 && (!was_held || outwards * pull_[k] >= 0);
    changes += static_cast<Index>(held != was_held);
    scale_[j] = held ? variance : variance / proximal;
    low_[j] = held ? p.lb[j] : -kInf;
    high_[j] = held ? p.ub[j] : kInf;
    d[j] = held ? 0 : scale_[j];
    drift_[j] = d[j] * pull_[k];
    t[j] = held ? std::nextafter(x[j] + std::copysign(variance * pull_[k], outwards), outwards * kInf) : x[j];
  }
  return changes;
}

/// Takes A x in r, and subtracts each slack variable once it is set.
Index ActiveSet::classify_rows() {
  const Model& p = c_.model;
  Index changes = 0;
  for (Index j = p.n; j < p.size(); ++j) {
    const int i = p.slack_row(j);
    x[j] = u[i] > 0 ? p.lb[j] : u[i] < 0 ? p.ub[j] : clip(r[i], p.lb[j], p.ub[j]);
    const bool off = u[i] == 0 && x[j] == r[i];
    changes += static_cast<Index>(off != (d[j] > 0));
    d[j] = off ? kRowOff * scale_[j] : 0;
    t[j] = x[j] - scale_[j] * u[i];
    r[i] -= x[j];
  }
  return changes;
}

}  // namespace normsol
