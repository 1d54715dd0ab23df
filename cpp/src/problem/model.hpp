// The caller's vectors, checked and completed.
#pragma once

#include "linalg/matrix.hpp"
#include "problem/distance.hpp"

namespace normsol {

/// The rows of finite weight. Those of positive weight are soft, and the others are dropped.
struct RowWeights {
  /// Throws on a bad weight.
  void read(const VectorView& row_w, Index m);

  Indices soft, dropped;
  Vector w;  ///< of every row, if any is soft or dropped
};

/// A x = b with a box. An inequality row has b = 0 and a slack variable of zero weight, bounded by the row's
/// limits. Slack variables follow the caller's n in lb, ub, w and x0.
///
/// All its rows are hard. A soft row has a residual variable, which is free and has the row's weight and the
/// column -e_i. A dropped row has no limits. A variable of infinite weight is fixed at x0, with weight 1.
struct Model {
  /// In a problem that the solver derived, a huge limit is a number like any other.
  enum class Source : std::uint8_t { caller, solver };

  /// Throws on bad input, and may then be left half filled. A must have the residual columns, which the
  /// vectors leave out: see ResidualColumns.
  void load(const Matrix& A, const Problem& v, Source source = Source::caller);
  /// Gives this model's distance to a problem that has the same variables.
  [[nodiscard]] Problem with_distance(Problem squared) const;

  /// If so, the bounds are narrowed to where the distance is finite, and `unavoidable` is 0.
  [[nodiscard]] bool is_curved() const { return distance != Distance::squared; }
  [[nodiscard]] Variables variables() const {
    return {curve_of(distance), {x0.data(), n}, {w.data(), n}, {lb.data(), n}, {ub.data(), n}, true};
  }
  [[nodiscard]] Term term(Index j) const {
    return {j < n - residuals ? curve_of(distance) : Curve::line, x0[j], w[j], lb[j], ub[j]};
  }
  [[nodiscard]] Index size() const { return lb.size(); }
  [[nodiscard]] bool is_fixed(Index j) const { return lb[j] == ub[j]; }
  [[nodiscard]] int slack_row(Index j) const { return equations.slack_rows[j - n]; }
  /// The row limit on which the multiplier u of row i pushes.
  [[nodiscard]] double pushed_limit(Index i, double u) const {
    return u > 0 ? row_lb[i] : u < 0 ? row_ub[i] : 0;
  }
  /// By how much a value of row i lies above its upper limit, or below its lower one if negative.
  [[nodiscard]] double violation(Index i, double value) const {
    return value - clip(value, row_lb[i], row_ub[i]);
  }
  /// Zeroes the multipliers that push on an absent limit.
  void drop_unusable(Vector& u) const {
    for (const int i : equations.slack_rows) u[i] = std::isinf(pushed_limit(i, u[i])) ? 0 : u[i];
  }
  /// An entry of the box's point nearest to x0.
  [[nodiscard]] double nearest(Index j) const { return clip(x0[j], lb[j], ub[j]); }
  /// The objective less `unavoidable`, which may be so large that it would hide all the rest.
  [[nodiscard]] double excess(const Vector& x) const { return excess(x, 0, n); }
  [[nodiscard]] double excess(const Vector& x, Index first, Index count) const {
    if (is_curved()) return curved_excess(x, first, count);
    const auto part = [&](const Vector& v) { return v.segment(first, count).array(); };
    if (unavoidable == 0) return (part(w) * (part(x) - part(x0)).square()).sum() / 2;
    const auto start = part(x0).max(part(lb)).min(part(ub));
    return (part(w) * (part(x) - start) * ((part(x) - part(x0)) + (start - part(x0)))).sum() / 2;
  }
  [[nodiscard]] auto nearest() const { return x0.cwiseMax(lb).cwiseMin(ub).head(n); }

  [[nodiscard]] double curved_excess(const Vector& x, Index first, Index count) const;

  Index m = 0, n = 0;
  Distance distance = Distance::squared;
  Equations equations;
  Vector b, row_lb, row_ub;
  Vector lb, ub, w, x0;
  double unavoidable = 0;  ///< the least value of the objective over the box
  Indices weightless;      ///< the caller's variables that can move at no cost

  Index residuals = 0;  ///< the last so many of the n variables; their distance is always the squared one
  RowWeights row_weights;
  std::vector<std::pair<double, double>> dropped_limits;
  Indices held;  ///< the variables of infinite weight
};

/// A view of a derived problem. The vectors may be longer than A needs.
Problem problem_of(const MatrixView& A, const Vector& row_lb, const Vector& row_ub, const Vector& lb,
                   const Vector& ub, const Vector& w, const Vector& x0);

/// Checks the length and that every entry is finite, and fills the first `size` entries of `to`.
void read_finite(const char* name, const VectorView& from, Index size, const char* counted, double otherwise,
                 Vector& to);

}  // namespace normsol
