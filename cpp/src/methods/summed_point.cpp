#include "methods/summed_point.hpp"

#include "linalg/even_columns.hpp"
#include "methods/row_model.hpp"
#include "verify/face_weights.hpp"
#include "verify/summed_farkas.hpp"

namespace normsol {
namespace {

/// A trial costs as much as a step, so the line search is content with this share of the first slope.
constexpr double kTrialAccuracy = 0.3;
/// A row is far from its limit if it misses by this share of its terms.
constexpr double kFarMiss = 0.1;
/// A working set repays its set-up once fewer than this share of the variables are free, and A has this many
/// entries. It may have the last number of variables, or as many as make a problem wide.
constexpr double kFewFree = 0.02;
constexpr double kLeastEntries = 3e4;
constexpr double kMostFree = 1e5;
/// With fewer columns than these, passes cost little in any case, and rows often have no free variable.
constexpr Index kFewColumns = 1000;
constexpr Index kColumnsPerRow = 20;
constexpr Index kColumnsPerMargin = 4;
/// Half this exponent takes any double to zero.
constexpr double kWholeRange = 1500;

/// The logarithm of the k for which k P - N / k is the target, where P and N are a row's sums of either sign.
double log_growth(double value, double terms, double target) {
  const double positive = std::max(terms + value, 0.0) / 2;
  const double negative = std::max(terms - value, 0.0) / 2;
  const double root = std::hypot(target, 2 * std::sqrt(positive) * std::sqrt(negative));
  if (root == 0) return value == 0 ? 0 : std::copysign(kWholeRange, -value);
  const double growth = target > 0 ? (target + root) / (2 * positive) : 2 * negative / (root - target);
  return clip(std::log(growth), -kWholeRange, kWholeRange);
}

}  // namespace

SummedPoint::SummedPoint(Workspace& space, Columns& columns, LocalColumns* local)
    : DualPoint(space), columns_(columns), local_(local), given_size_(space.units.row_size) {}

SummedPoint::~SummedPoint() { space_.units.row_size.swap(given_size_); }

bool SummedPoint::is_wide(Index rows, Index cols, bool margins) {
  return rows > 0 && cols >= std::max(kFewColumns, (margins ? kColumnsPerMargin : kColumnsPerRow) * rows);
}

/// Exact data may hold ties and chains that only refinement can judge.
bool SummedPoint::suits(Workspace& space) {
  const Model& p = space.model;
  DataRounding& rounding = space.verifier.subject().rounding;
  if (!is_wide(p.m, p.n, p.equations.slack_rows.empty()) || !p.weightless.empty()) return false;
  if (!is_wide(p.m, p.n, false)) return EvenColumns::has_only_ones(space.matrix);
  return rounding.blurs_ties() || rounding.is_level();
}

void SummedPoint::start(const Vector& multipliers, bool may_give_way) {
  const Model& p = space_.model;
  may_give_way_ = may_give_way && local_ != nullptr && is_line() && columns_.shape().entries > kLeastEntries;
  u = multipliers;
  p.drop_unusable(u);
  du.setZero(p.m);
  rates_.setZero(p.m);
  const bool with_units = space_.is_streamed() || !is_line();
  columns_.sum(u, {}, with_units, at_);
  if (!std::isfinite(at_.terms.sum() + at_.objective)) columns_.sum(u.setZero(), {}, with_units, at_);
  row_length_ = columns_.mean_row_length();
  tried_.reset();
  disturbed_ = false;
  steps_ = 0;
  arrive();
  space_.verifier.farkas().set_scale(norm + magnitude);
  if (local_ != nullptr && is_line() && norm > 0 && u.isZero(0) && at_.free < static_cast<double>(p.m))
    start_from_above();
}

/// With hardly a variable free, Newton's method sees no curvature, and frees them a few at a time. From the
/// solution without bounds it has too many, and binds a share of them at each step.
void SummedPoint::start_from_above() {
  local_->relax(true);
  columns_.sum(u, {}, false, at_);
  arrive();
  find_direction({e_, kUsualDelta, norm, 0, 1, false});
  local_->relax(false);
  move(1);
  steps_ = 0;
}

/// Takes the residuals from the sums at u.
void SummedPoint::arrive() {
  const Model& p = space_.model;
  if (at_.row_size.size() > 0) adopt_units();
  r.resize(p.m);
  const double rounding = DataRounding::row_share(row_length_);
  bool unmoved = true;
  for (Index i = 0; i < p.m; ++i) {
    r[i] = u[i] != 0 ? p.pushed_limit(i, u[i]) - at_.Ax[i] : -p.violation(i, at_.Ax[i]);
    unmoved &= u[i] == 0 && std::abs(r[i]) <= rounding * at_.terms[i];
  }
  if (unmoved) r.setZero();
  norm = space_.units.row_norm(r);
  excess = at_.objective - p.unavoidable;
  row_terms = at_.terms;
  magnitude = space_.units.row_norm(row_terms);
}

/// A row in which nothing moves takes the least unit of the others.
void SummedPoint::adopt_units() {
  const auto size = at_.row_size.array();
  const auto usable = size > std::numeric_limits<double>::min() / square(kEpsilon);
  const double least = size.size() == 0 ? kInf : usable.select(size, kInf).minCoeff();
  space_.units.row_size = usable.select(size, least < kInf ? least : 1);
  rates_ = usable.select(at_.terms.array() / size, rates_);
}

bool SummedPoint::is_far() const { return (r.array().abs() > kFarMiss * at_.terms.array()).any(); }

bool SummedPoint::gives_way() const {
  return may_give_way_ && steps_ > 0 && at_.free < kFewFree * columns_.shape().count &&
         at_.free < std::max(kMostFree, static_cast<double>(kColumnsPerRow * u.size())) &&
         2 * at_.free >= static_cast<double>(u.size());
}

/// Newton's step is a poor one for an exponential that is out by a large factor. Scaling each row by its own
/// factor is better, for as long as it brings the rows nearer. It also takes a row of total 0 to exact zeros.
bool SummedPoint::find_scaling() {
  if (columns_.shape().curve != Curve::exponential || setbacks_ > 1) return false;
  double imbalance = 0;
  for (Index i = 0; i < u.size(); ++i) {
    const double growth = r[i] == 0 ? 0
                                    : log_growth(at_.Ax[i], at_.terms[i],
                                                 space_.model.pushed_limit(i, u[i] != 0 ? u[i] : r[i]));
    du[i] = rates_[i] * growth;
    if (std::abs(growth) <= 2 || rates_[i] == 0) continue;
    imbalance +=
        std::abs(growth) + (std::abs(growth) == kWholeRange && at_.terms[i] > 0 ? std::log(at_.terms[i]) : 0);
  }
  setbacks_ += static_cast<int>(imbalance > 0 && !(imbalance < imbalance_ - 1));
  imbalance_ = imbalance > 0 ? imbalance : kInf;
  // A variable is scaled by each of its rows, so they share the factor. Margins that are not far out need
  // share only what they have in common.
  const double sharers = std::max(1.0, columns_.shape().entries / columns_.shape().count);
  if (imbalance == 0 && steps_ == 0 && is_far() && rates_.maxCoeff() < (1 + kFarMiss) * rates_.minCoeff()) {
    du.array() -= (1 - 1 / sharers) * du.dot(at_.terms) / at_.terms.sum();
    return space_.model.equations.slack_rows.empty() && du.dot(r) > 0;
  }
  du /= sharers;
  return imbalance > 0 && setbacks_ <= 1;
}

/// With no variable at hand to soften, each row gets the curvature that a share of its own would give it.
void SummedPoint::solve_for_direction(const Guidance& guidance) {
  const Model& p = space_.model;
  const Vector& size = space_.units.row_size;
  const double nearness = std::min(1.0, norm / (norm + magnitude));
  e_ += guidance.softness * nearness * size;
  Normal& normal = columns_.normal(size);
  // Where free variables are scarce, some rows have none, or share their few with too many others.
  if (is_line() && at_.free < kColumnsPerRow * static_cast<double>(p.m) &&
      2 * at_.free < columns_.shape().count)
    e_ += kFarMiss * nearness / row_length_ * size;
  if (normal.matrix() != nullptr && !p.equations.slack_rows.empty()) {
    solve_row_model(p, normal, size, e_, u, at_.Ax, du);
    side_ = u + du;
    return;
  }
  Vector shift = e_;
  for (const int i : p.equations.slack_rows) shift[i] += side_[i] == 0 ? kRowOff * size[i] : 0;
  normal.set(shift);
  // Dependent rows leave their rounding errors in the residual, and conjugate gradients must not chase those.
  // But a small row may need more, and then the loop comes back.
  const double accuracy = is_line() && guidance.changes == 0 ? 0 : std::min(kFarMiss, nearness);
  normal.solve(
      r, du,
      std::max(accuracy * norm, std::min(4 * DataRounding::kShare * magnitude, square(kFarMiss) * norm)));
  for (const int i : p.equations.slack_rows) du[i] = side_[i] == 0 ? 0 : du[i];
}

DualPoint::Ascent SummedPoint::find_direction(const Guidance& guidance) {
  return_to_point();
  side_ = (u.array() != 0).select(u, r);
  // The units have moved since the loop made its own.
  regularise(vanishing_ ? 0 : guidance.delta, guidance.distance, u, e_);
  if (!find_scaling()) {
    solve_for_direction(guidance);
    if (space_.model.equations.slack_rows.empty()) du *= stretch_;
  }
  for (const int i : space_.model.equations.slack_rows)
    du[i] = u[i] == 0 && du[i] * side_[i] <= 0 ? 0 : du[i];
  live_du_ = du;
  ascent_ = {dual_slope((u.array() != 0).select(u, du), at_), du.cwiseAbs2().dot(e_), kTrialAccuracy};
  // A long step suits what vanishes, and overshoots the rest. A whole one must then put that right.
  if (!is_line() && last_step_ > 1 + kTrialAccuracy) ascent_.accuracy = 0.5;
  ascent_.is_flat = ascent_.bend > ascent_.rise / 2 && norm > kUsualDelta * magnitude && !is_line();
  return ascent_;
}

double SummedPoint::dual_value(const Vector& multipliers, const Position& at) const {
  double value = at.objective;
  for (Index i = 0; i < multipliers.size(); ++i)
    value += multipliers[i] * (space_.model.pushed_limit(i, multipliers[i]) - at.Ax[i]);
  return value;
}

double SummedPoint::dual_slope(const Vector& multipliers, const Position& at) const {
  const Model& p = space_.model;
  double slope = 0;
  for (Index i = 0; i < p.m; ++i) {
    const double limit = p.row_lb[i] == p.row_ub[i] ? p.row_lb[i] : p.pushed_limit(i, multipliers[i]);
    if (live_du_[i] != 0) slope += live_du_[i] * (limit - at.Ax[i]);
  }
  return slope;
}

/// Sums at a trial step. The multiplier of an inequality stops at zero, unless it heads for the other side.
void SummedPoint::go(double step) {
  if (tried_ == step) return;
  trial_u_ = u + step * du;
  live_du_ = du;
  for (const int i : space_.model.equations.slack_rows) {
    if (!(trial_u_[i] * u[i] > 0 || trial_u_[i] * side_[i] > 0)) trial_u_[i] = live_du_[i] = 0;
  }
  tried_.reset();
  disturbed_ = true;
  // Most first trials are taken, and need no curvature.
  columns_.sum(trial_u_, step == 1 ? Vector() : live_du_, !is_line() && is_far(), trial_);
  tried_ = step;
}

PathSlope SummedPoint::slope(double step) {
  go(step);
  const double left = dual_slope(trial_u_, trial_);
  const double change = ascent_.rise - left;
  if (!std::isfinite(change + trial_.objective)) return {kInf, kNaN};
  // A slope that is lost in rounding is as good as zero, and so is that of a path that has ended.
  const double noise = 2 * kEpsilon * live_du_.cwiseAbs().dot(trial_.terms);
  if (std::abs(left - step * ascent_.bend) <= noise || live_du_.isZero(0))
    return {ascent_.rise - step * ascent_.bend, 0};
  const double overshoot = change / ascent_.rise;
  const bool known = !std::isnan(trial_.curvature);
  if (overshoot < 1) {
    // A parabola through the slopes at both ends stands in for a curvature that was not summed. Where the
    // dual is flat for now, steps lengthen by degrees.
    const double curvature =
        known ? trial_.curvature : std::max(2 * change - stretch_ * ascent_.rise, change / 2);
    return {change, std::max(curvature, left / (step * std::max(step, 4.0)))};
  }
  // A slope that is small far beyond the root says little, but the tangents at both ends meet near that root.
  const double blur =
      DataRounding::kShare * (at_.objective + trial_u_.cwiseAbs().dot(at_.terms + trial_.terms));
  const double gain = dual_value(trial_u_, trial_) - dual_value(u, at_);
  if (gain + blur < 0 && overshoot < 2) {
    const double meeting = std::max(gain - left * step, blur) / change;
    return {2 * ascent_.rise, ascent_.rise / (step - std::min(2 * meeting, step / 2))};
  }
  // Beyond the root, the change is taken to be a power of the step.
  const double guess = is_line() ? std::min(overshoot, 2.0) : 1 + std::log(overshoot);
  const double power = known ? std::max(1.0, step * trial_.curvature / change) : guess;
  return {change, -left / (step * (1 - std::pow(overshoot, -1 / power)))};
}

Index SummedPoint::move(double step) {
  go(step);
  if (!std::isfinite(trial_.terms.sum() + trial_.objective)) go(0);
  auto changes = static_cast<Index>(std::abs(trial_.free - at_.free));
  for (const int i : space_.model.equations.slack_rows)
    changes += static_cast<Index>((u[i] == 0) != (trial_u_[i] == 0));
  const double before = norm;
  // While steps bind a large share of the variables, the curvature falls along them, and they come out short.
  stretch_ = trial_.free < 0.7 * at_.free && step * stretch_ > 1.2 ? std::min(step * stretch_, 2.0) : 1;
  du = trial_u_ - u;
  last_step_ = step;
  u.swap(trial_u_);
  std::swap(at_, trial_);
  tried_.reset();
  disturbed_ = false;
  arrive();
  ++steps_;
  // As many variables may have been freed as bound, and along a curve every slope changes. So the face is
  // taken to stand only if the residual is small, or has all but vanished.
  const bool stands = norm <= std::sqrt(kEpsilon) * std::max(magnitude, before);
  // Variables that vanish do so by a constant factor at each step.
  vanishing_ = !is_line() && stands && norm > square(kFarMiss) * before && norm < (1 - kFarMiss) * before &&
               norm > kEpsilon * magnitude;
  return changes == 0 && (!stands || vanishing_) ? 1 : changes;
}

/// Makes the columns' normal matrix that of the point again.
void SummedPoint::return_to_point() {
  tried_.reset();
  if (std::exchange(disturbed_, false)) columns_.sum(u, {}, false, trial_);
}

double SummedPoint::offer() { return space_.verifier.offer(u, at_, columns_); }

bool SummedPoint::proves_infeasibility(const Vector& ray) {
  if (space_.is_streamed()) {
    tried_.reset();
    disturbed_ = true;
    return proves_by_sums(space_.verifier.subject(), columns_, ray, space_.verifier.farkas());
  }
  // The stored columns' own test goes by the units at x0.
  struct Swap {
    ~Swap() { first.swap(second); }
    Vector &first, &second;
  };
  space_.units.row_size.swap(given_size_);
  const Swap back{space_.units.row_size, given_size_};
  return DualPoint::proves_infeasibility(ray);
}

}  // namespace normsol
