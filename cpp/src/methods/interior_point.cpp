#include "methods/interior_point.hpp"

namespace normsol {
namespace {

/// The cold start's projection lets a variable of zero weight move this much more freely than others,
constexpr double kFreer = 100;
/// and needs only a few digits.
constexpr double kStartDelta = 1e-8;
constexpr double kStartAccuracy = 1e-3;
/// Multipliers usually end far larger than distances, and starting too low costs more steps than too high.
/// Not so with zero weights, which take up most of the move at no cost.
constexpr double kLargerMultipliers = 100;
/// After Newton's method, distances to bounds start at this share of its residual, and above this share of
/// the scale.
constexpr double kResumedShare = 0.1;
constexpr double kLeastShare = 1e-8;
/// The objective may be 0, so the gap is also compared with this share of the scale, squared.
constexpr double kLeastObjective = 1e-6;

}  // namespace

InteriorPoint::InteriorPoint(Workspace& space) : space_(space) {
  const Model& p = space_.model;
  variable.reserve(2 * p.size());
  const auto list = [&](const Vector& bounds) {
    for (int j = 0; j < p.size(); ++j) {
      if (std::isfinite(bounds[j]) && !p.is_fixed(j)) variable.push_back(j);
    }
    return length(variable);
  };
  const Index lower = list(p.lb);
  const Index count = list(p.ub);
  for (Array* a : {&sign, &bound, &s, &l, &bound_residual}) make_room(*a, count);
  space.pause();
  for (Index k = 0; k < count; ++k) {
    sign[k] = k < lower ? 1 : -1;
    bound[k] = k < lower ? p.lb[variable[k]] : p.ub[variable[k]];
  }
  for (Vector* v : {&x, &z, &dual_residual}) make_room(*v, p.size());
  space.pause();
  u.resize(p.m);
  r.resize(p.m);
}

void InteriorPoint::start_cold(const StoredPoint& cold, double boldness) {
  const Model& p = space_.model;
  const Units& units = space_.units;
  Vector d = units.variance;
  for (const int j : p.weightless) d[j] *= kFreer;
  space_.system.set(d, kStartDelta * units.row_size);
  space_.system.solve_roughly(cold.r, u, z, kStartAccuracy * cold.norm);
  space_.pause();
  x = cold.x + d.cwiseProduct(z);
  u.setZero();
  z.setZero();
  scale = std::max(units.distance(x.head(p.n) - p.nearest(), p.n), cold.norm);
  double size = scale / std::sqrt(static_cast<double>(p.size()));
  for (Index k = 0; k < s.size(); ++k) {
    size = std::max(size, sign[k] * (bound[k] - x[variable[k]]) / std::sqrt(units.variance[variable[k]]));
  }
  space_.pause();
  place_pairs(x, boldness * size, (p.weightless.empty() ? kLargerMultipliers : 1) * boldness * size);
}

void InteriorPoint::start_from(const StoredPoint& point) {
  const Model& p = space_.model;
  u = point.u;
  x = point.x;
  p.equations.multiply_transposed(u, z, space_.workers);
  scale = std::max(space_.units.distance(x.head(p.n) - p.nearest(), p.n), point.norm);
  const double size = kResumedShare * point.norm + kLeastShare * scale;
  place_pairs(point.t, size, size + space_.units.multiplier_norm(u) / std::sqrt(static_cast<double>(p.m)));
}

/// In each variable's unit: s is t's distance within the bound, l its distance beyond, and no pair's product
/// is less than `distance` times `multiplier`. A remote bound so gets a slight multiplier, and distorts
/// nothing.
void InteriorPoint::place_pairs(const Vector& t, double distance, double multiplier) {
  for (Index k = 0; k < s.size(); ++k) {
    const double unit = std::sqrt(space_.units.variance[variable[k]]);
    const double within = sign[k] * (t[variable[k]] - bound[k]) / unit;
    const double slack = std::max(within, distance);
    s[k] = slack * unit;
    l[k] = std::max(-within, distance * multiplier / slack) / unit;
  }
}

void InteriorPoint::measure() {
  const Model& p = space_.model;
  const Units& units = space_.units;
  p.equations.multiply(x, r, space_.workers);
  r = p.b - r;
  dual_residual = p.w.cwiseProduct(x - p.x0) - z;
  for (Index k = 0; k < s.size(); ++k) {
    dual_residual[variable[k]] -= sign[k] * l[k];
    bound_residual[k] = sign[k] * (x[variable[k]] - bound[k]) - s[k];
  }
  gap = (s * l).sum();
  excess = p.excess(x);
  norm = units.row_norm(r);
  pull = 0;
  for (const int j : p.weightless) pull += square(dual_residual[j]) * units.variance[j];
  pull = std::sqrt(pull) / (scale + units.multiplier_norm(u));
  const double size = std::abs(excess) + kLeastObjective * square(scale);
  const double slip = std::abs(u.dot(r)) + std::abs((l * bound_residual).sum()) +
                      dual_residual.cwiseAbs2().dot(units.variance);
  error = std::max({(gap + slip) / size, pull, norm / std::max(scale, std::sqrt(size))});
}

/// Until a step has been read, a bound counts as active if its multiplier is the larger of the pair, in the
/// variable's unit.
void InteriorPoint::round_to_face(Vector& face_x, Vector& face_u) const {
  const Model& p = space_.model;
  face_x = x;
  face_u = u;
  for (const int i : p.equations.slack_rows) face_u[i] = 0;
  for (Index k = 0; k < s.size(); ++k) {
    const int j = variable[k];
    if (active_.empty() ? l[k] * space_.units.variance[j] <= s[k] : active_[k] == 0) continue;
    face_x[j] = bound[k];
    if (j >= p.n && sign[k] * u[p.slack_row(j)] > 0) face_u[p.slack_row(j)] = u[p.slack_row(j)];
  }
}

}  // namespace normsol
