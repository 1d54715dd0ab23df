#include "verify.hpp"

namespace normsol {
namespace {

/// A row whose terms all vanish still carries rounding errors from the rest of the problem. It is allowed tol
/// times this share of the problem's scale, which is 1e-13 by default.
constexpr double kFloor = 1e-5;
/// The gap is a sum of terms u_i a_ij x_j that cancel. It is allowed tol times this share of their size,
constexpr double kGapFloor = 1e-6;
/// but never more than this many times tol (1 + objective).
constexpr double kGapFloorLimit = 9;
/// The rounding error of a sum, as a share of the size of its terms.
constexpr double kRounding = 4 * kEpsilon;
/// A variable is moved onto a bound that it misses by tol times this share of its own move, or the second
/// share of the whole distance. That is as near as Newton's method comes to a bound whose multiplier may be
/// zero.
constexpr double kSnap = 0.1;
constexpr double kSnapFloor = 1e-3;
/// An entry this small beside its vector may be the rounding error of a zero.
constexpr double kNoise = 1e-14;
/// A certificate's margin must be this share of its terms, so that rounding in b alone proves nothing.
constexpr double kLeastMargin = 1e-12;
/// Where A'u points at an absent bound, it must vanish for a matrix whose entries differ from A's by this
/// share,
constexpr double kMostLeak = 1e-11;
/// and must rule out all points within the inverse of this.
constexpr double kMostTotalLeak = 1e-7;
/// A u that leaks less than this is tried again without its small entries.
constexpr double kNearCertificate = 1e-4;

double ratio(double error, double scale) { return error == 0 ? 0 : error / scale; }

}  // namespace

void Verifier::reset(double tol) {
  tol_ = tol;
  has_point_ = false;
  conflict_.reset();
}

double Verifier::sharp() const { return std::min(tol_, std::max(1e-3 * tol_, 1e-14)); }

double Verifier::offer(const Vector& x, const Vector& u, bool on_face) {
  assess(x, u);
  const double error = trial_.error;
  trial_.on_face = on_face && error <= tol_;
  if (!has_point_ || (trial_.on_face == best_.on_face ? error <= best_.error : trial_.on_face)) {
    std::swap(trial_, best_);
    has_point_ = true;
  }
  return error;
}

double Verifier::offer_without_noise(const Vector& x, const Vector& u) {
  const auto unit = units_.variance.head(model_.n).array();
  const double x_noise = square(kNoise * units_.distance(x, model_.n));
  const double u_noise = square(kNoise * units_.multiplier_norm(u));
  trial_.x = (x.head(model_.n).array().square() < x_noise * unit).select(0, x.head(model_.n));
  trial_.u = (u.array().square() * units_.row_size.array() < u_noise).select(0, u);
  return offer(trial_.x, trial_.u, true);
}

void Verifier::impose(const Vector& x, const Vector& u) {
  has_point_ = false;
  offer(x, u, false);
}

void Verifier::tidy() {
  const Model& p = model_;
  const double floor = square(kSnapFloor * tol_ * best_.distance);
  Vector& x = trial_.x;
  bool moved = false;
  for (Index j = 0; j < p.n; ++j) {
    const double value = best_.x[j];
    const double below = value - p.lb[j];
    const double above = p.ub[j] - value;
    const double miss = std::min(below, above);
    const double allowed =
        square(kSnap * tol_ * (value - p.x0[j])) + square(kRounding * value) + floor * units_.variance[j];
    if ((miss > 0 ? square(miss) : kInf) > allowed) continue;
    if (!std::exchange(moved, true)) x = best_.x;
    x[j] = below < above ? p.lb[j] : p.ub[j];
  }
  const bool needless = best_.objective <= std::abs(best_.gap) && !best_.u.isZero(0);
  if (!moved && !needless) return;
  trial_.u = (needless ? 0.0 : 1.0) * best_.u;
  assess(moved ? x : best_.x, trial_.u);
  trial_.on_face = best_.on_face;
  if (trial_.error <= tol_) std::swap(trial_, best_);
}

const Vector& Verifier::column_sizes(const Vector& u) {
  row_magnitudes_ = u.cwiseAbs();
  column_sizes_.resize(model_.n);
  model_.equations.A->multiply_transposed(row_magnitudes_.data(), column_sizes_.data(), workers_,
                                          Entry::absolute);
  return column_sizes_;
}

void Verifier::assess(const Vector& x, const Vector& u) {
  const Model& p = model_;
  const Matrix& A = *p.equations.A;
  Candidate& c = trial_;
  for (Vector* v : {&c.x, &c.z, &magnitudes_}) make_room(*v, p.n);
  c.x = x.head(p.n).cwiseMax(p.lb.head(p.n)).cwiseMin(p.ub.head(p.n));
  c.u = u;
  model_.drop_unusable(c.u);
  c.Ax.resize(p.m);
  A.multiply(c.x.data(), c.Ax.data(), workers_);
  A.multiply_transposed(c.u.data(), c.z.data(), workers_);
  c.objective = p.objective(c.x);

  // The box's share of the gap: the Lagrangian at x, less its least value over the box.
  double box_gap = 0;
  double distance = 2 * c.objective;
  double reach = 0;
  for (Index j = 0; j < p.n; ++j) {
    const double least = clip(p.x0[j] + c.z[j] * units_.variance[j], p.lb[j], p.ub[j]);
    const double term = (c.x[j] - least) * (p.w[j] * ((c.x[j] - p.x0[j]) + (least - p.x0[j])) / 2 - c.z[j]);
    box_gap += p.w[j] > 0 ? term : 0;
    reach += p.w[j] * square(c.x[j]);
  }
  for (const int j : p.weightless) distance += square(c.x[j] - p.x0[j]) / units_.variance[j];
  reach = std::sqrt(reach + distance);
  c.distance = distance = std::sqrt(distance);
  const double dual_error = p.weightless.empty() ? 0 : weightless_error(distance, box_gap);

  // |A x| is a lower bound on |A| |x| that usually settles the matter without another product.
  row_sizes_ = c.Ax.cwiseAbs();
  double error = row_and_gap_error(reach, distance, box_gap);
  if (error > sharp()) {
    magnitudes_ = c.x.cwiseAbs();
    A.multiply(magnitudes_.data(), row_sizes_.data(), workers_, Entry::absolute);
    error = row_and_gap_error(reach, distance, box_gap);
  }
  const bool finite = std::isfinite(c.objective + c.gap + distance + c.Ax.sum() + c.u.sum());
  c.error = finite ? std::max(error, dual_error) : kInf;
}

/// A variable of zero weight adds to the gap if A'u pushes it towards a bound. With no bound there, A'u must
/// vanish.
double Verifier::weightless_error(double distance, double& gap) {
  const Candidate& c = trial_;
  const Vector& sizes = column_sizes(c.u);
  double error = 0;
  for (const int j : model_.weightless) {
    if (std::abs(c.z[j]) <= kRounding * sizes[j]) continue;
    const double corner = c.z[j] > 0 ? model_.ub[j] : model_.lb[j];
    if (std::isfinite(corner)) {
      gap += (corner - c.x[j]) * c.z[j];
    } else {
      const double floor = std::min(1.0, kFloor * distance / std::sqrt(units_.variance[j]));
      error = std::max(error, std::abs(c.z[j]) / (sizes[j] + floor));
    }
  }
  return error;
}

double Verifier::row_and_gap_error(double reach, double distance, double box_gap) {
  Candidate& c = trial_;
  double row_gap = 0;
  double terms = 0;
  row_error_ = 0;
  for (Index i = 0; i < model_.m; ++i) {
    const double violation = std::abs(c.Ax[i] - clip(c.Ax[i], model_.row_lb[i], model_.row_ub[i]));
    const double floor = std::min(1.0, kFloor * reach * std::sqrt(units_.row_size[i]));
    row_error_ = std::max(row_error_, ratio(violation, row_sizes_[i] + floor));
    row_gap += c.u[i] * (c.Ax[i] - model_.pushed_limit(i, c.u[i]));
    terms += std::abs(c.u[i]) * row_sizes_[i];
  }
  // An idle row has no unit, and so no floor.
  for (const int i : units_.idle_rows) {
    const double violation = std::abs(c.Ax[i] - clip(c.Ax[i], model_.row_lb[i], model_.row_ub[i]));
    row_error_ = std::max(row_error_, ratio(violation, row_sizes_[i]));
  }
  c.gap = box_gap + row_gap;
  // Rounding in A'u hides this much of the gap, which matters only if u dwarfs the distance.
  const double hidden = square(kEpsilon * units_.multiplier_norm(c.u));
  const double floor =
      std::min(kGapFloor * terms + kFloor * square(distance), kGapFloorLimit * (1 + c.objective));
  return std::max(row_error_, ratio(std::abs(box_gap) + std::abs(row_gap) + hidden, c.objective + floor));
}

bool Verifier::proves_infeasibility(const Vector& u) {
  Vector& v = trial_.u;
  v = u;
  model_.drop_unusable(v);
  const bool proven = test_certificate();
  const double first_leak = leak_;
  if (!(first_leak < kNearCertificate)) return false;
  // The fewest rows come first, since they explain the conflict best.
  const Vector whole = v;
  const Vector sizes = whole.cwiseAbs().cwiseProduct(units_.row_size.cwiseSqrt());
  const std::optional<Conflict> first = conflict_;
  Index kept = 0;
  for (const double negligible : {1e-1, 1e-2, 1e-4, 1e-7, 1e-10, 1e-13}) {
    v = (sizes.array() < negligible * sizes.maxCoeff()).select(0, whole);
    const Index previous = std::exchange(kept, (v.array() != 0).count());
    if (kept != previous && test_certificate()) return true;
  }
  if (first) conflict_ = first;
  leak_ = first_leak;
  return proven;
}

/// Every x in the box that meets the rows has u'limit <= u'A x <= (A'u)'corner, so a positive margin rules
/// all out.
bool Verifier::test_certificate() {
  const Model& p = model_;
  Vector& u = trial_.u;
  Vector& z = trial_.z;
  leak_ = kInf;
  const double largest = p.m == 0 ? 0 : u.cwiseAbs().maxCoeff();
  if (!(largest > 0 && u.allFinite())) return false;
  u /= largest;
  z.resize(p.n);
  p.equations.A->multiply_transposed(u.data(), z.data(), workers_);
  const auto corner = [&](Index j) { return z[j] > 0 ? p.ub[j] : p.lb[j]; };

  double margin = 0;
  double terms = 0;
  const auto count = [&](double term) {
    margin += term;
    terms += std::abs(term);
  };
  for (Index i = 0; i < p.m; ++i) count(u[i] * p.pushed_limit(i, u[i]));
  for (Index j = 0; j < p.n; ++j) count(std::isfinite(corner(j)) ? -z[j] * corner(j) : 0);
  if (!(margin > kLeastMargin * terms)) return false;

  const Vector& sizes = column_sizes(u);
  const double scale = terms / units_.multiplier_norm(u);
  double leak_in_units = 0;
  double plain_leak = 0;
  bool vanishes = true;
  for (Index j = 0; j < p.n; ++j) {
    if (std::isfinite(corner(j))) {
      margin -= kRounding * sizes[j] * std::abs(corner(j));
      continue;
    }
    vanishes &= std::abs(z[j]) <= kMostLeak * sizes[j];
    leak_in_units += std::abs(z[j]) * std::sqrt(units_.variance[j]) * scale;
    plain_leak += std::abs(z[j]);
  }
  if (!(margin > 0)) return false;
  leak_ = leak_in_units / margin;
  if (!vanishes || leak_ > kNearCertificate) return false;

  Conflict& c = conflict_.emplace();
  c.certificate.assign(u.begin(), u.end());
  for (Index i = 0; i < p.m; ++i) c.limit.push_back(p.pushed_limit(i, u[i]));
  for (Index j = 0; j < p.n; ++j) {
    const bool counts = std::isfinite(corner(j)) && std::abs(z[j]) > kRounding * sizes[j];
    c.pull.push_back(counts ? z[j] : 0);
    c.corner.push_back(counts ? corner(j) : 0);
  }
  return plain_leak <= kMostTotalLeak * margin;
}

}  // namespace normsol
