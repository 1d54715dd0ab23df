// A point in more than a double's precision, on a face of the polyhedron.
#pragma once

#include "linalg/precise_products.hpp"
#include "linalg/wide.hpp"
#include "verify/subject.hpp"

namespace normsol {

/// Where a variable is. For a slack variable this says whether its row is active.
enum class Side : std::uint8_t { free, lower, upper };

template <class Real>
struct PrecisePoint {
  std::vector<Real> x, u;  ///< x has the slack variables too
  std::vector<Side> side;

  PrecisePoint() = default;
  /// A variable is held if it is at a bound, and a row is active if it has a multiplier or is not met.
  /// `row_value(j)` gives the value of slack variable j's row.
  template <class RowValue>
  PrecisePoint(const Model& p, const Vector& near, const Vector& multipliers, RowValue row_value)
      : x(p.size()), u(multipliers.begin(), multipliers.end()), side(p.size()) {
    for (Index j = 0; j < p.size(); ++j) {
      const double push = j < p.n ? 0 : multipliers[p.slack_row(j)];
      const double value = j < p.n ? near[j] : push == 0 ? row_value(j) : -push * kInf;
      x[j] = clip(value, p.lb[j], p.ub[j]);
      side[j] = value <= p.lb[j] ? Side::lower : value >= p.ub[j] ? Side::upper : Side::free;
    }
  }
  /// `near` has the slack variables too.
  PrecisePoint(const Model& p, const Vector& near, const Vector& multipliers)
      : PrecisePoint(p, near, multipliers, [&](Index j) { return near[j]; }) {}
  PrecisePoint(const Model& p, const Candidate& c)
      : PrecisePoint(p, c.x, c.u, [&](Index j) { return c.Ax[p.slack_row(j)]; }) {}

  /// In another precision.
  template <class Other>
  explicit PrecisePoint(const PrecisePoint<Other>& other)
      : x(converted(other.x)), u(converted(other.u)), side(other.side) {}

  /// Keeps 32 digits.
  template <class Other>
  static std::vector<Real> converted(const std::vector<Other>& from) {
    std::vector<Real> to;
    to.reserve(from.size());
    for (const Other& value : from) {
      const auto leading = static_cast<double>(value);
      to.push_back(Real(leading) + static_cast<double>(value - leading));
    }
    return to;
  }

  void hold(const Model& p, Index j, Side at) {
    side[j] = at;
    x[j] = at == Side::lower ? p.lb[j] : p.ub[j];
  }
};

template <class Real>
double magnitude(const Real& value) {
  return std::abs(static_cast<double>(value));
}

/// r = b - A x, with the slack columns.
template <class Real>
void find_residual(const Subject& s, const std::vector<Real>& x, std::vector<Real>& r) {
  const Model& p = s.model;
  r.assign(p.b.begin(), p.b.end());
  subtract_product(s.matrix(), x, r, Pacer(&s.workers));
  for (Index j = p.n; j < p.size(); ++j) r[p.slack_row(j)] += x[j];
}

/// z = A'u, with the slack columns.
template <class Real>
void find_pull(const Subject& s, const std::vector<Real>& u, std::vector<Real>& z) {
  const Model& p = s.model;
  z.assign(p.size(), {});
  add_transposed_product(s.matrix(), u, z, Pacer(&s.workers));
  for (Index j = p.n; j < p.size(); ++j) z[j] = -u[p.slack_row(j)];
}

}  // namespace normsol
