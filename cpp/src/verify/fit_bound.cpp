#include "verify/fit_bound.hpp"

#include "verify/lent_factor.hpp"

namespace normsol {
namespace {

/// The bound grows with the rows, and the least of their residuals shrinks. Beyond so many they seldom agree.
constexpr Index kMostRows = 1000;

}  // namespace

bool FitBound::may_hold() const {
  return soft_.hard_rows.empty() && soft_.bands.empty() && p_.m <= kMostRows && !system_.is_full(p_);
}

/// Where x is far larger than its move, it is the move that must be right.
bool FitBound::is_within_tol(const Candidate& c, Index j, double error) const {
  const double move = std::abs(c.x[j] - p_.x0[j]);
  const double size = std::abs(c.x[j]);
  return error <= s_.tol * (p_.w[j] > 0 ? std::min(move, std::max(size, std::abs(p_.x0[j]))) : size);
}

bool FitBound::holds(const Candidate& c) const {
  const GramFactor& factor = system_.factor;
  const Indices& free = factor.columns();
  // How far each row is from its equation, and its residual column from the value that u gives it.
  const double row_rounding = most_sum_rounding(p_.n - p_.m);
  double missed = 0;
  double pushed = 0;
  for (Index i = 0; i < p_.m; ++i) {
    const int j = soft_.column[i];
    const double lag = c.u[i] / soft_.weight[i] - soft_.entry[i] * (c.x[j] - p_.x0[j]);
    const double terms = c.terms[i] + std::abs(soft_.entry[i] * p_.x0[j]);
    missed +=
        soft_.weight[i] * square(std::abs(p_.b[i] - c.Ax[i]) + 2 * std::abs(lag) + row_rounding * terms);
    pushed += square(c.u[i]) / soft_.weight[i];
  }
  missed = std::sqrt(missed);
  // The rounding error of a pull, for a column of length 1.
  const double blur = most_sum_rounding(p_.m) * std::sqrt(pushed);
  const auto pull = [&](Index j) { return c.z[j] - p_.w[j] * (c.x[j] - p_.x0[j]); };
  const auto doubt = [&](Index j, double slope) {
    return slope * std::sqrt(system_.sizes[j]) + 4 * kEpsilon * std::abs(c.z[j]);
  };

  const Vector inverse = factor.inverse_diagonal(Pacer(&s_.workers));
  double step = missed;
  for (Index q = 0; q < length(free); ++q) {
    if (!(inverse[q] * system_.sizes[free[q]] < kMostAmplified)) return false;
    step += (std::abs(pull(free[q])) + doubt(free[q], blur)) * std::sqrt(inverse[q]);
  }
  for (Index q = 0; q < length(free); ++q) {
    const int j = free[q];
    const double error = step * std::sqrt(inverse[q]);
    if (!(error < std::min(c.x[j] - p_.lb[j], p_.ub[j] - c.x[j]) && is_within_tol(c, j, error))) return false;
  }
  // No residual changes by more than this, in its row's weight.
  const double shift = step + missed;
  for (const int j : soft_.coefficients) {
    const bool is_pressed =
        c.x[j] == (pull(j) > 0 ? p_.ub[j] : p_.lb[j]) && std::abs(pull(j)) > doubt(j, blur + shift);
    if (!factor.has(j) && !is_pressed) return false;
  }
  return std::all_of(soft_.column.begin(), soft_.column.end(),
                     [&](int j) { return is_within_tol(c, j, shift * std::sqrt(s_.units.variance[j])); });
}

}  // namespace normsol
