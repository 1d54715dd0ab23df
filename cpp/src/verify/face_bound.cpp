#include "verify/face_bound.hpp"

#include "verify/lent_factor.hpp"

namespace normsol {
namespace {

/// The length of s.
double find_imbalance(const FactoredFace& face, const Subject& s, const Candidate& c) {
  const Model& p = s.model;
  double sum = 0;
  for (Index j = 0; j < p.n; ++j) {
    if (face.has[p.m + j] == 0) sum += s.units.variance[j] * square(p.w[j] * (c.x[j] - p.x0[j]) - c.z[j]);
  }
  return std::sqrt(sum);
}

/// Whether the variables and rows that are not on the face stay clear of their limits, and the variables
/// within tol, through any move of this length.
bool stays_clear(const FactoredFace& face, const Subject& s, const Candidate& c, double error) {
  const Model& p = s.model;
  const auto clears = [&](double room, double size) { return room * std::abs(room) > square(error) * size; };
  bool clear = error <= s.tol * c.distance;
  for (Index j = 0; j < p.n; ++j) {
    if (face.has[p.m + j] != 0 || p.is_fixed(j)) continue;
    const double scale = std::max(std::abs(c.x[j]), std::abs(p.x0[j]));
    clear &= clears(std::min({c.x[j] - p.lb[j], p.ub[j] - c.x[j], s.tol * scale}), s.units.variance[j]);
  }
  const double rounding = most_sum_rounding(p.n);
  for (Index i = 0; i < p.m; ++i) {
    if (face.has[i] != 0) continue;
    const double room = std::min(c.Ax[i] - p.row_lb[i], p.row_ub[i] - c.Ax[i]) - rounding * c.terms[i];
    if (!clears(room, s.units.row_size[i]) || c.u[i] != 0) return false;
  }
  return clear;
}

}  // namespace

bool is_solution_on(const FactoredFace& face, const Subject& s, const Candidate& c) {
  const Model& p = s.model;
  const Index count = length(face.limits);
  Vector gains = face.factor.inverse_diagonal(Pacer(&s.workers));
  if (!(gains.sum() < kMostAmplified)) return false;
  gains = gains.cwiseSqrt();

  double error = find_imbalance(face, s, c);
  double least_push = kInf;  // as a multiple of its gain
  for (Index k = 0; k < count; ++k) {
    const Limit& limit = face.limits[k];
    double push = kInf;
    if (const Index i = limit.id; i < p.m) {
      const double unit = std::sqrt(s.units.row_size[i]);
      const double miss =
          std::abs(p.pushed_limit(i, limit.sign) - c.Ax[i]) + most_sum_rounding(p.n) * c.terms[i];
      error += gains[k] * miss / unit + most_sum_rounding(count) * std::abs(c.u[i]) * unit;
      if (p.row_lb[i] != p.row_ub[i]) push = limit.sign * c.u[i] * unit;
    } else {
      const Index j = limit.id - p.m;
      if (c.x[j] != (limit.sign > 0 ? p.lb : p.ub)[j]) return false;
      push = limit.sign * (p.w[j] * (c.x[j] - p.x0[j]) - c.z[j]) * std::sqrt(s.units.variance[j]);
    }
    least_push = std::min(least_push, push / gains[k]);
  }
  return least_push > 2 * error && stays_clear(face, s, c, error);
}

}  // namespace normsol
