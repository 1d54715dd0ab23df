#include "verify/farkas.hpp"

namespace normsol {
namespace {

/// What counts as zero in a sum in twice the precision, as a share of its terms.
constexpr double kNothing = 1e-26;
/// More than what underflow in A'u can take from a margin, at any bound that counts as finite.
constexpr double kUnderflow = 1e-300;
/// A bound this many times the problem's scale is remote: rounding in A'u would take 1e-5 of a margin there.
constexpr double kRemote = 1e10;

}  // namespace

void FarkasTest::reset() {
  horizon_ = kInf;
  conflict_.reset();
}

void FarkasTest::set_scale(double scale) { horizon_ = scale > 0 ? kRemote * scale : kInf; }

double FarkasTest::leak(const Vector& u) {
  u_ = u;
  s_.model.drop_unusable(u_);
  return estimate();
}

/// Works on u_. Leaves A'u in z_ and, unless the margin is plainly negative, its terms in sizes_.
double FarkasTest::estimate() {
  const Model& p = s_.model;
  const double largest = p.m == 0 ? 0 : u_.cwiseAbs().maxCoeff();
  if (!(largest > 0 && u_.allFinite())) return kInf;
  u_ /= largest;
  z_.resize(p.n);
  s_.matrix().multiply_transposed(u_.data(), z_.data(), s_.workers);
  double margin = 0;
  double terms = 0;
  double leak = 0;
  const auto count = [&](double term) {
    margin += term;
    terms += std::abs(term);
  };
  for (Index i = 0; i < p.m; ++i) count(u_[i] * p.pushed_limit(i, u_[i]));
  for (Index j = 0; j < p.n; ++j) {
    if (is_open(j, z_[j])) {
      leak += std::abs(z_[j]) * std::sqrt(s_.units.variance[j]);
    } else {
      count(-z_[j] * (z_[j] > 0 ? p.ub[j] : p.lb[j]));
    }
  }
  return margin > 0 ? leak * terms / s_.units.multiplier_norm(u_) / margin : kInf;
}

bool FarkasTest::proves(Ray u, Leak leak) {
  const Model& p = s_.model;
  Vector sizes(p.m);
  for (Index i = 0; i < p.m; ++i) {
    if (std::isinf(p.pushed_limit(i, u[i].high))) u[i] = 0;
    sizes[i] = std::abs(u[i].high) * std::sqrt(s_.units.row_size[i]);
  }
  const double largest = p.m == 0 ? 0 : sizes.maxCoeff();
  if (!(largest > 0 && sizes.allFinite())) return false;
  // A ray as faint as its rows would make A'u underflow. A power of two changes no digit.
  double top = 0;
  for (const DoubleDouble& entry : u) top = std::max(top, std::abs(entry.high));
  const double gain = std::ldexp(1, -std::max(std::ilogb(top), std::numeric_limits<double>::min_exponent));
  for (DoubleDouble& entry : u) entry = {gain * entry.high, gain * entry.low};
  // The fewest rows come first, since they explain the conflict best.
  Ray part(p.m);
  Index kept = 0;
  for (const double negligible : {1e-1, 1e-2, 1e-4, 1e-7, 1e-10, 1e-13, 1e-18, 1e-24, 1e-32, 1e-48, 0.0}) {
    for (Index i = 0; i < p.m; ++i) part[i] = sizes[i] > negligible * largest ? u[i] : 0;
    const Index previous = std::exchange(kept, (sizes.array() > negligible * largest).count());
    if (kept != previous && test(part, leak)) return true;
  }
  return false;
}

Conflict& FarkasTest::keep_rows_of(const Vector& u) {
  const double largest = u.cwiseAbs().maxCoeff();
  Conflict& c = conflict_.emplace();
  for (Index i = 0; i < u.size(); ++i) {
    c.certificate.push_back(u[i] / largest);
    c.limit.push_back(s_.model.pushed_limit(i, u[i]));
  }
  return c;
}

bool FarkasTest::test(const Ray& u, Leak leak) {
  const Model& p = s_.model;
  u_.resize(p.m);
  for (Index i = 0; i < p.m; ++i) u_[i] = u[i].high;
  z_.resize(p.n);
  s_.matrix().multiply_transposed(u_.data(), z_.data(), s_.workers);
  // No term of A'u is larger than this, in the variable's unit.
  const double most = s_.units.multiplier_norm(u_);
  for (Index j = 0; j < p.n; ++j) {
    const bool plain = square(z_[j]) * s_.units.variance[j] > square(kClearMargin * most);
    if (plain && std::isinf(z_[j] > 0 ? p.ub[j] : p.lb[j])) return false;
  }
  magnitudes_ = u_.cwiseAbs();
  sizes_.resize(p.n);
  s_.matrix().multiply_transposed(magnitudes_.data(), sizes_.data(), s_.workers, Entry::absolute);
  const auto corner = [&](Index j, double z) { return z > 0 ? p.ub[j] : p.lb[j]; };
  double rough = 0;
  for (Index i = 0; i < p.m; ++i) {
    const double term = u_[i] * p.pushed_limit(i, u_[i]);
    rough += term + kClearMargin * std::abs(term);
  }
  for (Index j = 0; j < p.n; ++j) {
    if (std::abs(z_[j]) <= 2 * DataRounding::kShare * sizes_[j]) {
      rough += kClearMargin * sizes_[j] * std::abs(p.nearest(j));
    } else {
      rough +=
          kClearMargin * sizes_[j] * std::min(std::abs(corner(j, z_[j])), 1e300) - z_[j] * corner(j, z_[j]);
    }
  }
  if (!(rough > 0)) return false;

  Ray z;
  find_pull(s_, u, z);
  DoubleDouble margin;
  DataRounding& rounding = s_.rounding;
  const bool coarse = leak == Leak::rounding;
  const bool leaky = leak == Leak::as_the_data_allows && rounding.in_matrix();
  double exact_terms = 0;
  double rounded_terms = 0;
  for (Index i = 0; i < p.m; ++i) {
    if (u_[i] == 0) continue;
    margin += u[i] * p.pushed_limit(i, u_[i]);
    (coarse || rounding.in_row(i) ? rounded_terms : exact_terms) +=
        std::abs(u_[i] * p.pushed_limit(i, u_[i]));
  }
  for (Index j = 0; j < p.n; ++j) {
    const double pull = z_[j] = z[j].high;
    if (sizes_[j] == 0) continue;
    const bool rounded = coarse || rounding.in_variable(j);
    const bool vanishes =
        std::abs(pull) <= (coarse || (leaky && rounded) ? DataRounding::kShare : kNothing) * sizes_[j];
    const double reached = vanishes && (pull == 0 || is_open(j, pull)) ? p.nearest(j) : corner(j, pull);
    if (std::isinf(reached)) return false;
    margin -= z[j] * reached;
    (rounded ? rounded_terms : exact_terms) += sizes_[j] * std::abs(vanishes ? p.nearest(j) : reached);
    if (std::abs(pull) <= DataRounding::kShare * sizes_[j]) z_[j] = 0;
  }
  if (!(margin.high > rounding.row_share() * rounded_terms + kNothing * exact_terms + kUnderflow))
    return false;

  const double largest = magnitudes_.maxCoeff();
  Conflict& c = keep_rows_of(u_);
  for (Index j = 0; j < p.n; ++j) {
    c.pull.push_back(z_[j] / largest);
    c.corner.push_back(z_[j] != 0 ? corner(j, z_[j]) : 0);
  }
  return margin.high > kClearMargin * rounded_terms;
}

}  // namespace normsol
