#include "verify/verifier.hpp"

#include "linalg/terms.hpp"
#include "verify/sum_bound.hpp"

namespace normsol {
namespace {

/// Terms that should all vanish still carry rounding errors from the rest of the problem. So that such a
/// point ranks as near, they count as this share of the whole. No verdict rests on it.
constexpr double kNoiseFloor = 1e-5;
/// Faces that refinement tries with the methods' factor. Each costs a step; more seldom help.
constexpr int kQuickFaces = 6;

/// With no more rows and variables than this, a refinement feels its allocations.
constexpr Index kWorthKeeping = 1000;

/// Rounded data can leave a variable this share of its move off the bound that it was meant to be on.
constexpr double kRoundingTie = 1e-12;

/// The depths of refinement: well below the rounding of the data, or near that of twice the precision.
constexpr double kRoundedDepth = 1e-18;
constexpr double kExactDepth = 1e-28;
/// With no more entries than this, wide numbers take milliseconds. A few integers of the second size
/// can be parallel to twenty digits.
constexpr Index kFewEntries = 5000;
constexpr double kLongInteger = 1e6;

double ratio(double error, double scale) { return error == 0 ? 0 : error / scale; }

/// How much larger the largest limit of a row is than the smallest, in units. A variable of zero weight feels
/// the two by the square of that.
double spread(const Subject& s) {
  double least = kInf;
  double most = 0;
  for (Index i = 0; i < s.model.m; ++i) {
    const double size =
        square(std::min(std::abs(s.model.row_lb[i]), std::abs(s.model.row_ub[i]))) / s.units.row_size[i];
    if (!(size > 0 && size < kInf)) continue;
    least = std::min(least, size);
    most = std::max(most, size);
  }
  return std::sqrt(most / least);
}

/// If the last factor is of the same face, but for variables that it has free on their bounds, then starting
/// from its face may save another.
void free_ties(const Subject& s, std::vector<Side>& side) {
  const Vector* d = s.system.weights();
  if (d == nullptr || s.system.iterated() || !s.model.weightless.empty()) return;
  const Vector& variance = s.units.variance;
  for (Index j = 0; j < s.model.n; ++j) {
    if ((*d)[j] != variance[j] && ((*d)[j] != 0 || side[j] == Side::free)) return;
  }
  for (Index j = 0; j < s.model.n; ++j) side[j] = (*d)[j] > 0 ? Side::free : side[j];
}

}  // namespace

void Verifier::reset(double tol, bool computed, bool lexicographic) {
  lexicographic_ = lexicographic;
  subject_.tol = tol;
  subject_.rounding.reset(computed);
  bound_.reset();
  farkas_.reset();
  has_point_ = false;
}

double Verifier::offer(const Vector& x, const Vector& u) {
  assess(x, u);
  return keep_if_best();
}

double Verifier::offer(const Vector& u, const Position& at, Columns& columns) {
  Candidate& c = trial_;
  c.columns = &columns;
  c.confirmed = false;
  c.u = u;
  c.Ax = at.Ax;
  c.terms = at.terms;
  c.excess = at.objective - subject_.model.unavoidable;
  c.distance = std::sqrt(2 * std::abs(c.excess));
  // A row of exponentials whose total is 0 must be met exactly.
  c.error = assess_rows(columns.shape().curve == Curve::exponential ? 0 : kNoiseFloor * c.distance, 0);
  return keep_if_best();
}

void Verifier::impose(const Vector& u, const Position& at, Columns& columns) {
  has_point_ = false;
  offer(u, at, columns);
}

void Verifier::complete_best(Vector x, Vector z) {
  best_.x = std::move(x);
  best_.z = std::move(z);
  best_.columns = nullptr;
  last_is_best_ = true;
}

double Verifier::keep_if_best() {
  const double error = trial_.error;
  last_is_best_ = !has_point_ || (!best_.confirmed && error <= best_.error);
  if (last_is_best_) std::swap(trial_, best_);
  has_point_ = true;
  return error;
}

void Verifier::impose(const Vector& x, const Vector& u) {
  has_point_ = false;
  offer(x, u);
}

bool Verifier::accept_last() {
  if (!std::exchange(last_is_best_, true)) std::swap(trial_, best_);
  return best_.confirmed = true;
}

bool Verifier::confirm_unmoved() {
  const Model& p = subject_.model;
  const Candidate& c = last();
  if (!(c.error < kInf)) return false;
  DataRounding& rounding = subject_.rounding;
  std::optional<bool> x_is_rounded;
  for (Index i = 0; i < p.m; ++i) {
    const double doubt = rounding.row_share() * c.terms[i];
    const double room = std::min(c.Ax[i] - p.row_lb[i], p.row_ub[i] - c.Ax[i]);
    if (room >= doubt) continue;
    if (room < -doubt) return false;
    // Exact terms that are not large have an exact sum.
    if (room >= 0 && c.terms[i] < DataRounding::kLarge) continue;
    if (!x_is_rounded) x_is_rounded = DataRounding::in(c.x.data(), p.n);
    if (!rounding.in_row(i) && !(*x_is_rounded && c.terms[i] < DataRounding::kLarge)) return false;
  }
  return accept_last();
}

ErrorBound::Finding Verifier::confirm_quickly() {
  const Model& p = subject_.model;
  if (last().columns != nullptr) {
    const auto finding = judge_by_sums(subject_, last());
    if (finding == ErrorBound::Finding::within_tol) accept_last();
    return finding;
  }
  if (!p.weightless.empty() || p.n == 0 || !(last().error < kInf)) return ErrorBound::Finding::unclear;
  const auto finding = bound_.judge(last());
  if (finding != ErrorBound::Finding::within_tol) return finding;
  accept_last();
  if (const std::optional<double> error = bound_.tie()) close_ties(*error);
  return finding;
}

/// Rounded data determines nothing that is amplified by more than 1e16; exact data does. A few long integers
/// can make the condition 1e22, and zero weights square it, so a small problem of that kind gets more digits.
std::optional<double> Verifier::double_depth() {
  DataRounding& rounding = subject_.rounding;
  const bool small = subject_.matrix().entries() <= kFewEntries;
  if (lexicographic_ ||
      (small && !subject_.model.weightless.empty() && spread(subject_) > DataRounding::kLarge))
    return std::nullopt;
  if (rounding.blurs_ties()) return std::min(kRoundedDepth, 1e-10 * tol());
  bool long_integers = false;
  if (small) {
    subject_.matrix().for_each([&](Index, Index j, double a) {
      const double size = subject_.model.w[j] == 0 ? std::abs(a) / kLeastScale : std::abs(a);
      long_integers |= size > kLongInteger && !rounding.in_variable(j);
    });
  }
  return long_integers ? std::nullopt : std::optional(kExactDepth);
}

bool Verifier::confirm_by_refinement() {
  return last().columns == nullptr && last().error < kInf && refine_quickly({subject_.model, last()});
}

bool Verifier::confirm_by_refinement(const Vector& x, const Vector& u) {
  return refine_quickly({subject_.model, x, u});
}

bool Verifier::refine_quickly(PrecisePoint<DoubleDouble> start) {
  const std::optional<double> depth = double_depth();
  if (!depth) return false;
  free_ties(subject_, start.side);
  std::unique_ptr<Quick> quick = std::move(spare_);
  if (!quick) quick = std::make_unique<Quick>(subject_);
  auto& [corrector, refinement] = *quick;
  corrector.restart();
  refinement.restart(std::move(start));
  const Demands demands{*depth, kQuickDependence, kQuickFaces};
  Refined end = refine(refinement, demands);
  if (end == Refined::too_slow && corrector.sharpen()) end = refine(refinement, demands);
  if (subject_.model.m + subject_.model.size() <= kWorthKeeping) spare_ = std::move(quick);
  return end == Refined::confirmed;
}

bool Verifier::confirm() {
  last_is_best_ = true;
  try {
    return confirm_quickly() == ErrorBound::Finding::within_tol || confirm_by_refinement();
  } catch (const Breakdown&) {
    return false;
  }
}

bool Verifier::confirm_as_equivalent() {
  if (!(last().error <= near())) return false;
  accept_last();
  if (best_.columns == nullptr && !subject_.model.is_curved()) close_ties(0);
  return true;
}

/// Puts a variable on a bound that it misses by no more than `error`, in units, or by the rounding of the
/// data.
void Verifier::close_ties(double error) {
  const Model& p = subject_.model;
  const double share = std::min(kRoundingTie, kLeastScale * tol());
  bool moved = false;
  Vector felt;
  // The x0 of a variable of zero weight may be anywhere, so it is a scale only if no row would notice.
  const auto goes_unnoticed = [&](Index j, double miss) {
    if (p.w[j] > 0 || miss > share * std::abs(best_.x[j] - p.x0[j])) return false;
    if (felt.size() == 0) {
      const Vector inverse = best_.terms.cwiseMax(std::numeric_limits<double>::min()).cwiseInverse();
      felt.resize(p.n);
      subject_.matrix().multiply_transposed(inverse.data(), felt.data(), subject_.workers, Entry::absolute);
    }
    return miss * felt[j] <= DataRounding::kShare;
  };
  for (Index j = 0; j < p.n; ++j) {
    double& x = best_.x[j];
    const double bound = x - p.lb[j] < p.ub[j] - x ? p.lb[j] : p.ub[j];
    const double miss = std::abs(x - bound);
    if (miss == 0 || miss == kInf) continue;
    const double scale =
        std::min(std::abs(x - p.x0[j]), std::max(std::abs(x), p.w[j] > 0 ? std::abs(p.x0[j]) : 0));
    const bool by_rounding = miss <= share * scale + 4 * kEpsilon * std::abs(x) || goes_unnoticed(j, miss);
    const double own = std::max(std::abs(p.x0[j]), std::abs(bound));
    const bool within_error =
        p.w[j] * square(miss) < square(error) && (own == 0 || miss <= tol() * kLeastScale * own);
    if (!(within_error || (by_rounding && subject_.rounding.in_variable(j)))) continue;
    x = bound;
    moved = true;
  }
  if (!moved) return;
  subject_.matrix().multiply(best_.x.data(), best_.Ax.data(), subject_.workers);
  best_.excess = p.excess(best_.x);
}

void Verifier::assess(const Vector& x, const Vector& u) {
  const Model& p = subject_.model;
  const Units& units = subject_.units;
  const Matrix& A = subject_.matrix();
  Candidate& c = trial_;
  for (Vector* v : {&c.x, &c.z}) make_room(*v, p.n);
  c.confirmed = false;
  c.columns = nullptr;
  c.x = x.head(p.n).cwiseMax(p.lb.head(p.n)).cwiseMin(p.ub.head(p.n));
  c.u = u;
  p.drop_unusable(c.u);
  multiply_with_terms(A, c.x, c.Ax, c.terms, c.z, subject_.workers);
  A.multiply_transposed(c.u.data(), c.z.data(), subject_.workers);
  c.excess = p.excess(c.x);

  // The box's share of the gap: the Lagrangian at x, less its least value over the box.
  double box_gap = 0;
  double distance = 0;
  double reach = 0;
  for (Index j = 0; j < p.n; ++j) {
    const double least = clip(p.x0[j] + c.z[j] * units.variance[j], p.lb[j], p.ub[j]);
    const double term = (c.x[j] - least) * (p.w[j] * ((c.x[j] - p.x0[j]) + (least - p.x0[j])) / 2 - c.z[j]);
    box_gap += p.w[j] > 0 ? term : 0;
    distance += p.w[j] * square(c.x[j] - p.nearest(j));
    reach += units.variance[j] > 0 ? p.w[j] * square(c.x[j]) : 0;
  }
  for (const int j : p.weightless) distance += square(c.x[j] - p.nearest(j)) / units.variance[j];
  if (p.is_curved()) {
    // Only a tangent's solution, or x0, is offered with an x. Neither has such a gap.
    box_gap = reach = 0;
    distance = 2 * c.excess;
  }
  c.distance = std::sqrt(distance);
  const double floor = kNoiseFloor * std::sqrt(reach + distance);
  const double error = assess_rows(floor, box_gap);
  c.error = std::max(error, weightless_error(floor));
}

/// Completes the gap, and returns the larger of its error and the rows'.
double Verifier::assess_rows(double floor, double box_gap) {
  const Model& p = subject_.model;
  const Units& units = subject_.units;
  Candidate& c = trial_;
  const double distance = square(c.distance);
  double row_gap = 0;
  double gap_terms = 0;
  row_error_ = 0;
  for (Index i = 0; i < p.m; ++i) {
    if (c.u[i] == 0 && c.Ax[i] >= p.row_lb[i] && c.Ax[i] <= p.row_ub[i] && c.terms[i] < kInf) continue;
    const double miss = c.u[i] != 0 ? c.Ax[i] - p.pushed_limit(i, c.u[i]) : p.violation(i, c.Ax[i]);
    row_gap += c.u[i] * miss;
    gap_terms += std::abs(c.u[i]) * c.terms[i];
    row_error_ =
        std::max(row_error_, ratio(std::abs(miss), c.terms[i] + floor * std::sqrt(units.row_size[i])));
  }
  c.gap = box_gap + row_gap;
  const double gap_error =
      ratio(std::abs(box_gap) + std::abs(row_gap), c.excess + kNoiseFloor * (gap_terms + distance));
  const bool finite = std::isfinite(c.excess + c.gap + distance + c.Ax.sum() + c.u.sum());
  return finite ? std::max(row_error_, gap_error) : kInf;
}

/// A'u must vanish for a variable of zero weight, unless it holds that variable at a bound. If it plainly
/// does not, the way to that bound adds to the gap.
double Verifier::weightless_error(double floor) {
  const Model& p = subject_.model;
  if (p.weightless.empty()) return 0;
  Candidate& c = trial_;
  row_magnitudes_ = c.u.cwiseAbs();
  make_room(magnitudes_, p.n);
  subject_.matrix().multiply_transposed(row_magnitudes_.data(), magnitudes_.data(), subject_.workers,
                                        Entry::absolute);
  double error = 0;
  for (const int j : p.weightless) {
    const double bound = c.z[j] > 0 ? p.ub[j] : p.lb[j];
    if (c.x[j] == bound) continue;
    const double share =
        ratio(std::abs(c.z[j]), magnitudes_[j] + floor / std::sqrt(subject_.units.variance[j]));
    error = std::max(error, share);
    if (share > near() && std::isfinite(bound)) c.gap += (bound - c.x[j]) * c.z[j];
  }
  return error;
}

}  // namespace normsol
