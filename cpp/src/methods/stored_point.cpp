#include "methods/stored_point.hpp"

#include <array>

#include "linalg/terms.hpp"
#include "verify/face_weights.hpp"

namespace normsol {
namespace {

/// The line search ends when the slope is this share of the first; more exactness saves no steps.
constexpr double kSearchAccuracy = 0.1;
/// The share of the residual that an iterative solve may leave while the active set is changing, and once
/// fewer than one variable in a thousand rows does. Once none does, the second is squared.
constexpr double kRoughSolve = 1e-2;
constexpr double kFineSolve = 1e-4;
constexpr Index kRowsPerChange = 1000;
/// A step longer than the first shows that soft rows held it back, and their softness falls by the factor.
/// One shorter than the second restores it.
constexpr double kHeldBack = 1.5;
constexpr double kOvershot = 0.5;
constexpr double kFirmer = 0.03;
/// It falls too if fewer than one change in so many is a row that lets go.
constexpr Index kChangesPerRelease = 20;
/// Where most variables have zero weight, a free one is held only if it is beyond its bound by this share of
/// the worst. To hold that one often brings back the others, and to hold all may leave the rows no solution.
constexpr double kWorthHolding = 0.3;
/// A soft bound gives up so much of its share. Most then have none, and the last factor is the face's own,
/// which the verifier needs.
constexpr double kLostShare = 1e-4;
constexpr double kLostFinishingShare = 1e-3;
/// Nanoseconds for each variable in one pass along the path.
constexpr double kPathCost = 2;
constexpr Index kRowsAtOnce = 256;

/// Consecutive slack variables, with the multipliers and the values of all rows.
struct Slacks {
  Index count;
  const int* rows;
  const double *u, *Ax, *lb, *ub, *scale;
};

/// Which rows are active is as good as random. The compiler makes this vector code, with no branches.
void set_slacks(const Slacks& given, double* __restrict x, double* __restrict t, double* __restrict d,
                double* __restrict changed) {
  const Slacks s = given;
  for (Index k = 0; k < s.count; ++k) {
    const double u = s.u[s.rows[k]];
    const double value = s.Ax[s.rows[k]];
    const double lb = s.lb[k];
    const double ub = s.ub[k];
    x[k] = clip(value, u < 0 ? ub : lb, u > 0 ? lb : ub);
    const double off = (u == 0 ? 1.0 : 0.0) * (x[k] == value ? 1.0 : 0.0);
    changed[k] = std::abs(off - (d[k] > 0 ? 1.0 : 0.0));
    d[k] = off * kRowOff * s.scale[k];
    t[k] = x[k] - s.scale[k] * u;
  }
}

}  // namespace

void StoredPoint::allocate() {
  const Model& p = space_.model;
  for (Vector* v : {&x, &t, &dz, &d}) make_room(*v, p.size());
  r.resize(p.m);
  row_length_ = space_.matrix.mean_row_length();
  du.setZero(p.m);
  d.setZero();
  may_relax_ = cold_ = has_units_ = false;
  row_softness_ = 1;
  if (plain()) return;
  scale_ = space_.units.variance;
  low_ = p.lb;
  high_ = p.ub;
  pull_.setZero(length(p.weightless));
  if (!p.weightless.empty()) drift_.setZero(p.size());
}

void StoredPoint::start() {
  allocate();
  relaxation_.forget();
  cold_ = true;
  u.setZero(space_.model.m);
  dz.setZero();
  t = space_.model.x0;
  proximal = kUsualProximal;
  move(0, true);
  magnitude = space_.units.row_norm(row_terms);
}

void StoredPoint::start(const Vector& near, const Vector& multipliers) {
  const Model& p = space_.model;
  allocate();
  u = multipliers;
  p.drop_unusable(u);
  p.equations.multiply_transposed(u, dz, space_.workers);
  t = p.x0 + space_.units.variance.cwiseProduct(dz);
  for (Index k = 0; k < length(p.weightless); ++k) {
    const int j = p.weightless[k];
    pull_[k] = dz[j];
    t[j] = clip(near[j], p.lb[j], p.ub[j]);
    if (t[j] == (pull_[k] > 0 ? p.ub[j] : p.lb[j])) t[j] += scale_[j] * pull_[k];
  }
  move(0, false);
}

void StoredPoint::keep() {
  kept_.u = u;
  for (Vector* v : {&kept_.x, &kept_.t}) make_room(*v, x.size());
  space_.workers.sweep(x.size(), [&](Index first, Index count) {
    kept_.x.segment(first, count) = x.segment(first, count);
    kept_.t.segment(first, count) = t.segment(first, count);
  });
  kept_.norm = norm;
}

void StoredPoint::retreat() {
  u = kept_.u;
  x = kept_.x;
  t = kept_.t;
  norm = kept_.norm;
}

/// A variable a distance s beyond its bound responds to a move of s + v as if it had the share v / (s + v) of
/// its weight. With v near the residual, the direction frees whole chains of variables, not the nearest one
/// alone. A finish squares the share, since its active set is nearly right.
const Vector& StoredPoint::softened_weights(const Guidance& guidance) {
  const double reach = guidance.softness * norm;
  if (!(reach > 0)) return d;
  make_room(soft_, d.size());
  if (!std::exchange(has_units_, true)) unit_ = space_.units.variance.cwiseSqrt();
  const auto soften = [&](Index first, Index count, double firmness) {
    const auto part = [&](const Vector& v) { return v.segment(first, count).array(); };
    const auto variance = part(space_.units.variance);
    auto soft = soft_.segment(first, count).array();
    soft = reach * part(unit_);
    const auto share = soft / (soft + (part(t) - part(x)).abs() + std::numeric_limits<double>::min());
    if (guidance.finishing) {
      soft = part(d).max(variance * (share.square() - kLostFinishingShare));
    } else {
      soft = part(d).max(variance * (share * firmness - kLostShare));
    }
  };
  const Index n = space_.model.n;
  space_.workers.sweep(n, [&](Index first, Index count) { soften(first, count, 1); });
  space_.workers.sweep(d.size() - n,
                       [&](Index first, Index count) { soften(n + first, count, row_softness_); });
  return soft_;
}

/// Where bounds play little part, a step or two need no help.
bool StoredPoint::is_much_bound() const {
  const Model& p = space_.model;
  return 4 * (x.array() == p.lb.array() || x.array() == p.ub.array()).count() > x.size();
}

DualPoint::Ascent StoredPoint::find_direction(const Guidance& guidance) {
  may_relax_ = !guidance.finishing && relaxation_.suits();
  if (std::exchange(cold_, false) && may_relax_ && is_much_bound()) {
    space_.matrix.multiply(x.data(), r.data(), space_.workers);
    relax();
    find_residual();
  }
  space_.system.set(softened_weights(guidance), guidance.e,
                    !guidance.finishing && space_.model.weightless.empty());
  find_right_side(rhs_);
  const double accuracy = guidance.changes == 0                                ? kFineSolve * kFineSolve
                          : guidance.changes * kRowsPerChange < space_.model.m ? kFineSolve
                                                                               : kRoughSolve;
  // Dependent rows leave their rounding errors in the residual, and conjugate gradients must not chase those.
  const double rounding =
      space_.system.iterated() ? DataRounding::kShare * space_.units.row_norm(space_.model.b) : 0;
  space_.system.solve_roughly(rhs_, du, dz, std::max(accuracy * norm, rounding));
  confine_direction();
  return {rhs_.dot(du), du.cwiseAbs2().dot(space_.system.shift()), kSearchAccuracy};
}

void StoredPoint::find_right_side(Vector& rhs) const {
  rhs.setZero(r.size());
  if (!space_.model.weightless.empty()) space_.model.equations.multiply(drift_, rhs, space_.workers);
  rhs = r - rhs;
}

void StoredPoint::confine_direction() {
  const Model& p = space_.model;
  space_.workers.sweep(p.size() - p.n, [&](Index first, Index count) {
    const double* __restrict weights = d.data() + p.n + first;
    double* __restrict pulls = dz.data() + p.n + first;
    for (Index k = 0; k < count; ++k) pulls[k] *= weights[k] == 0 ? 1.0 : 0.0;
    // The pull on a slack variable is its row's -du.
    for (Index k = 0; k < count; ++k) du[p.equations.slack_rows[first + k]] = -pulls[k];
  });
}

ClippedPath StoredPoint::path(Index first, Index count) {
  const Model& p = space_.model;
  const auto from = [&](const Vector& usual, const Vector& own) {
    return (plain() ? usual : own).data() + first;
  };
  return {count,
          from(space_.units.variance, scale_),
          dz.data() + first,
          from(p.lb, low_),
          from(p.ub, high_),
          t.data() + first,
          x.data() + first};
}

/// Sums what visit(path) returns over the threads' shares of the first `size` variables.
template <class Visit>
Eigen::Vector2d StoredPoint::sum_along_path(Index size, const Visit& visit) {
  const int parts = space_.workers.parts(kPathCost * static_cast<double>(size));
  if (parts == 1) return visit(path(0, size));
  sums_.resize(2, parts);
  space_.workers.share(
      parts, size, [&](int part, Index first, Index count) { sums_.col(part) = visit(path(first, count)); });
  return sums_.rowwise().sum();
}

PathSlope StoredPoint::slope(double step) {
  const Eigen::Vector2d total = sum_along_path(x.size(), [&](const ClippedPath& part) {
    const PathSlope at = kernels().slope(part, step);
    return Eigen::Vector2d(at.change, at.curvature);
  });
  return {total[0], total[1]};
}

/// Moves the caller's variables, sets the excess, and returns how many were freed or bound.
Index StoredPoint::advance(double step) {
  const Eigen::Vector2d total = sum_along_path(space_.model.n, [&](const ClippedPath& part) {
    const Index first = part.x - x.data();
    const Index changes = kernels().advance(part, step, d.data() + first);
    return Eigen::Vector2d(changes, space_.model.excess(x, first, part.size));
  });
  excess = total[1];
  return static_cast<Index>(total[0]);
}

Index StoredPoint::move(double step) {
  const Index changes = move(step, false);
  if (step < kOvershot) {
    row_softness_ = 1;
  } else if (step > kHeldBack || (kChangesPerRelease * (released_ + 1) < row_changes_)) {
    row_softness_ *= kFirmer;
  }
  return changes;
}

Index StoredPoint::move(double step, bool with_terms) {
  const Model& p = space_.model;
  u += step * du;
  for (Index k = 0; k < length(p.weightless); ++k) {
    pull_[k] += step * dz[p.weightless[k]];
    t[p.weightless[k]] += step * drift_[p.weightless[k]];
  }
  Index changes = advance(step);
  released_ = step > 0 && p.size() > p.n ? release_rows() : 0;
  if (released_ > 0) changes += released_ + advance(1);
  changes += classify_weightless();
  if (with_terms) {
    multiply_with_terms(space_.matrix, x, r, row_terms, dz, space_.workers);
  } else {
    space_.matrix.multiply(x.data(), r.data(), space_.workers);
  }
  if (may_relax_ && changes > 0) changes += relax();
  return changes + find_residual();
}

/// Takes and leaves A x in r. Returns how many variables were freed or bound.
Index StoredPoint::relax() {
  relaxation_.run({u, t, x, r});
  return advance(0);
}

/// Takes A x in r. Returns how many rows were freed or bound.
Index StoredPoint::find_residual() {
  row_changes_ = count_in_rows(&StoredPoint::classify_rows);
  r = space_.model.b - r;
  norm = space_.units.row_norm(r);
  return row_changes_;
}

/// Sums what `visit` returns over the threads' shares of the inequalities.
Index StoredPoint::count_in_rows(Index (StoredPoint::*visit)(Index, Index)) {
  std::atomic<Index> total{0};
  space_.workers.sweep(x.size() - space_.model.n, [&](Index first, Index count) {
    if (count > 0) total += (this->*visit)(first, count);
  });
  return total;
}

Index StoredPoint::stop_multipliers(Index first, Index count) {
  const Model& p = space_.model;
  Index stopped = 0;
  for (Index j = p.n + first; j < p.n + first + count; ++j) {
    const int i = p.slack_row(j);
    const int side = 2 * static_cast<int>(x[j] <= p.lb[j]) - 1;
    if (side * u[i] >= 0) continue;
    du[i] = -std::exchange(u[i], 0.0);
    ++stopped;
  }
  return stopped;
}

/// Stops at zero each multiplier of an inequality that has changed sign, and leaves in dz the correction to
/// A'u.
Index StoredPoint::release_rows() {
  const Model& p = space_.model;
  du.setZero();
  const Index released = count_in_rows(&StoredPoint::stop_multipliers);
  if (released == 0) return 0;
  p.equations.multiply_transposed(du, dz, space_.workers);
  for (Index k = 0; k < length(p.weightless); ++k) pull_[k] += std::exchange(dz[p.weightless[k]], 0.0);
  return released;
}

/// A held variable follows u as if it had unit weight, so that the line search sees it come free.
/// A free one ignores its bounds for the length of a step.
Index StoredPoint::classify_weightless() {
  const Model& p = space_.model;
  double worst = 0;
  for (Index k = 0; k < length(p.weightless) && 2 * length(p.weightless) > p.n; ++k) {
    const int j = p.weightless[k];
    const double beyond = t[j] - clip(t[j], p.lb[j], p.ub[j]);
    if (beyond != 0 && d[j] > 0) worst = std::max(worst, square(beyond) / space_.units.variance[j]);
  }
  Index changes = 0;
  for (Index k = 0; k < length(p.weightless); ++k) {
    const int j = p.weightless[k];
    const double variance = space_.units.variance[j];
    x[j] = clip(t[j], p.lb[j], p.ub[j]);
    const double outwards = t[j] - x[j];
    const bool was_held = scale_[j] == variance;
    const bool held =
        outwards != 0 &&
        (was_held ? outwards * pull_[k] >= 0 : square(outwards) >= square(kWorthHolding) * worst * variance);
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
Index StoredPoint::classify_rows(Index first, Index count) {
  const Model& p = space_.model;
  std::array<double, kRowsAtOnce> changed;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  double changes = 0;
  for (const Index end = first + count; first < end; first += count) {
    count = std::min(kRowsAtOnce, end - first);
    const Index j = p.n + first;
    const int* rows = &p.equations.slack_rows[first];
    set_slacks({count, rows, u.data(), r.data(), &p.lb[j], &p.ub[j], &scale_[j]}, &x[j], &t[j], &d[j],
               changed.data());
    for (Index k = 0; k < count; ++k) r[rows[k]] -= x[j + k];
    changes += Vector::Map(changed.data(), count).sum();
  }
  return static_cast<Index>(changes);
}

}  // namespace normsol
