#include "methods/primal_dual.hpp"

namespace normsol {
namespace {

/// The proximal weight starts at this share of the root of the rounding unit. It moves by this
/// factor, between this many rounding units and the last.
constexpr double kFirstProximal = 0.07;
constexpr double kProximalFactor = 10;
constexpr double kLeastProximal = 50;
constexpr double kMostProximal = 1e-5;
/// A slack variable touches only the diagonal, so its weight may be as small as keeps a free row finite.
constexpr double kSlackProximal = 1e-20;
/// A relative residual below this is rounding error.
constexpr double kRoundingLevel = 1e-13;
/// How much larger the far start is.
constexpr double kFar = 1e4;

/// A step goes this share of the way to the boundary, and up to the second as the error vanishes.
constexpr double kShare = 0.99;
constexpr double kMostShare = 0.9999;
/// A solve may leave this share of the residual, or of the scale times the error. A predictor may be rougher.
constexpr double kResidualShare = 0.1;
constexpr double kErrorShare = 1e-4;
constexpr double kRougher = 100;
/// Solves are not checked until the error is this small, or a step leaves more of the residual than it
/// should.
constexpr double kNeedsCare = 1e-3;
/// One more corrector for each doubling of a factorisation's cost beyond this many products.
constexpr double kCorrectorCost = 8;
constexpr double kMostCorrectors = 4;
/// Gondzio's corrector aims at a step this much longer, and at products within this factor of the goal.
/// It is not tried on a long step, nor repeated after a slight gain.
constexpr double kStretch = 1.3;
constexpr double kReach = 0.2;
constexpr double kSpread = 10;
constexpr double kLongStep = 0.9;
constexpr double kSlightGain = 0.05;

/// The first finish is tried at this error, after a step this long: earlier ones fail more often than they
/// save. Each further one waits for the error to fall by the last factor.
constexpr double kFirstFinish = 1e-7;
constexpr double kBriskStep = 0.8;
constexpr double kNextFinish = 1e-2;
/// The first is also tried at this error, once a step changes the face by no more bounds than this.
constexpr double kStandingError = 1e-2;
constexpr Index kFewFlips = 2;
/// Progress is a fall to this share of the least so far. The method ends after this many steps without any,
/// or the fewer if it has a passing point; after this many in all; or at this error.
constexpr double kProgress = 0.7;
constexpr Index kPatience = 20;
constexpr Index kPatienceWithPoint = 3;
constexpr Index kMostSteps = 300;
constexpr double kLeastError = 1e-15;
/// The first residuals are overstated by about the inverse of this, as the start is made large on purpose.
constexpr double kInfeasibilityWeight = 1e-2;

/// The problem looks infeasible if u leaks less than this, or less than the second after some short steps.
constexpr double kSuspectLeak = 1e-7;
constexpr double kStuckLeak = 3e-4;
constexpr double kCrawlingStep = 0.1;
constexpr Index kStuckSteps = 4;

/// The longest step, up to 2, that keeps v + step * dv from falling below zero.
template <class Ratios>
double longest_step(const Ratios& dv_over_v) {
  const double steepest = dv_over_v.size() == 0 ? 0 : dv_over_v.minCoeff();
  return 1 / std::max(-steepest, 0.5);
}

double at_most_1(double step) { return std::min(step, 1.0); }

}  // namespace

PrimalDual::PrimalDual(Workspace& space, Newton& newton, Origin origin)
    : space_(space),
      newton_(newton),
      origin_(origin),
      point_(space),
      certifier_(space),
      rhs_(space.model.m),
      proximal_(kFirstProximal * std::sqrt(kEpsilon)),
      finish_at_(kFirstFinish),
      careful_(origin == Origin::far || !space.model.weightless.empty()) {
  for (Direction* direction : {&step_, &trial_}) {
    direction->u.resize(space_.model.m);
    for (Vector* v : {&direction->x, &direction->z}) make_room(*v, space_.model.size());
    for (Array* a : {&direction->s, &direction->l}) make_room(*a, point_.s.size());
  }
  for (Vector* v : {&d_, &f_}) make_room(*v, space_.model.size());
  for (Array* a : {&target_, &inverse_s_, &inverse_l_}) make_room(*a, point_.s.size());
}

Outcome PrimalDual::run() {
  const Outcome outcome = guarded([&] { return iterate(); },
                                  [&] {
                                    if (started_) space_.verifier.offer(point_.x, point_.u);
                                  });
  return outcome == Outcome::stalled && space_.verifier.is_near() ? Outcome::unconfirmed : outcome;
}

Outcome PrimalDual::iterate() {
  start();
  for (;;) {
    if (const auto outcome = try_to_finish()) return *outcome;
    space_.monitor->before_step();
    factor();
    find_direction();
    if (proves_infeasibility()) return Outcome::infeasible;
    take_step();
    judge_progress();
    record(step_.primal_step);
  }
}

void PrimalDual::start() {
  if (origin_ == Origin::newton) {
    point_.start_from(newton_.point());
  } else {
    newton_.point().start();
    space_.monitor->before_step();
    point_.start_cold(newton_.point(), origin_ == Origin::far ? kFar : 1);
  }
  space_.pause();
  started_ = true;
  point_.measure();
  judge_progress();
  if (origin_ != Origin::newton) record(1);
}

void PrimalDual::record(double step) {
  space_.monitor->record(
      {0, Phase::primal_dual, point_.r.norm(), space_.model.unavoidable + point_.excess, point_.gap, step});
}

void PrimalDual::offer_point() {
  point_.round_to_face(trial_.x, trial_.u);
  if (space_.verifier.offer(trial_.x, trial_.u) > space_.verifier.near())
    space_.verifier.offer(point_.x, point_.u);
}

std::optional<Outcome> PrimalDual::try_to_finish() {
  if (suspicious_ || !(error_ < kInf)) return Outcome::stalled;
  const Index patience = space_.verifier.is_near() ? kPatienceWithPoint : kPatience;
  const bool exhausted = steps_without_progress_ >= patience || error_ < kLeastError || steps_ > kMostSteps;
  const bool stands = !finish_tried_ && point_.flips <= kFewFlips && error_ <= kStandingError;
  if (exhausted || ((error_ <= finish_at_ || stands) && step_.shorter_step() >= kBriskStep)) {
    finish_tried_ = true;
    finish_at_ = std::min(finish_at_, error_ * kNextFinish);
    point_.round_to_face(trial_.x, trial_.u);
    newton_.point().proximal = proximal_;
    newton_.point().start(trial_.x, trial_.u);
    const Outcome outcome = newton_.run(exhausted ? Newton::Role::last_finish : Newton::Role::early_finish);
    if (outcome != Outcome::stalled) return outcome;
  }
  if (exhausted || error_ < kNextFinish * space_.verifier.near()) offer_point();
  return exhausted ? std::optional(Outcome::stalled) : std::nullopt;
}

void PrimalDual::factor() {
  const Model& p = space_.model;
  const Vector& variance = space_.units.variance;
  inverse_s_ = point_.s.inverse();
  inverse_l_ = point_.l.inverse();
  d_ = p.w;
  for (const int j : p.weightless) d_[j] = proximal_ / variance[j];
  for (Index j = p.n; j < p.size(); ++j) d_[j] = kSlackProximal / variance[j];
  for (Index k = 0; k < inverse_s_.size(); ++k) d_[point_.variable[k]] += point_.l[k] * inverse_s_[k];
  d_ = (variance.array() > 0).select(d_.cwiseInverse(), 0);
  space_.pause();
  newton_.point().regularise(0, point_.scale, point_.u, e_);
  space_.system.set(d_, e_);
}

/// The Newton direction for the residuals and for s dl + l ds = target_.
void PrimalDual::solve(Direction& to, bool refine) {
  space_.pause();
  const InteriorPoint& at = point_;
  const Index count = at.s.size();
  f_ = -at.dual_residual;
  for (Index k = 0; k < count; ++k)
    f_[at.variable[k]] += at.sign[k] * (target_[k] - at.l[k] * at.bound_residual[k]) * inverse_s_[k];
  f_.array() *= d_.array();
  space_.model.equations.multiply(f_, rhs_, space_.workers);
  rhs_ = at.r - rhs_;
  const double tolerance = std::max(kResidualShare * at.norm, kErrorShare * std::min(1.0, error_) * at.scale);
  if (refine) {
    space_.system.solve(rhs_, to.u, to.z, tolerance);
  } else {
    space_.system.solve_roughly(rhs_, to.u, to.z, kRougher * tolerance);
  }
  space_.pause();
  to.x = f_ + d_.cwiseProduct(to.z);
  for (Index k = 0; k < count; ++k) to.s[k] = at.sign[k] * to.x[at.variable[k]] + at.bound_residual[k];
  to.l = (target_ - at.l * to.s) * inverse_s_;
  to.primal_step = longest_step(to.s * inverse_s_);
  to.dual_step = longest_step(to.l * inverse_l_);
}

void PrimalDual::find_direction() {
  const InteriorPoint& at = point_;
  target_ = -at.s * at.l;
  solve(step_, at.s.size() == 0);
  if (at.s.size() == 0) return;
  const double predicted =
      ((at.s + at_most_1(step_.primal_step) * step_.s) * (at.l + at_most_1(step_.dual_step) * step_.l)).sum();
  const double goal = std::pow(at_most_1(predicted / at.gap), 3) * at.gap / static_cast<double>(at.s.size());
  target_ += goal - step_.s * step_.l;
  solve(step_, careful_);
  correct_further(goal);
}

void PrimalDual::correct_further(double goal) {
  const auto further = [](double step) { return at_most_1(kStretch * step + kReach); };
  const auto merit = [](const Direction& of) { return at_most_1(of.primal_step) + at_most_1(of.dual_step); };
  const auto correctors =
      static_cast<int>(clip(std::log2(space_.system.factor_cost() / kCorrectorCost), 0, kMostCorrectors));
  for (int k = 0; k < correctors && step_.shorter_step() <= kLongStep; ++k) {
    Array& products = trial_.s;
    products =
        (point_.s + further(step_.primal_step) * step_.s) * (point_.l + further(step_.dual_step) * step_.l);
    target_ += (products.max(goal / kSpread).min(goal * kSpread) - products).max(-goal * kSpread);
    solve(trial_, careful_);
    const double gain = merit(trial_) - merit(step_);
    if (gain > 0) std::swap(step_, trial_);
    if (!(gain >= kSlightGain)) return;
  }
}

bool PrimalDual::proves_infeasibility() {
  const bool going_well = step_.primal_step > 0.5 && steps_without_progress_ < 2;
  if (steps_ < 2 || going_well) return false;
  double leak = kInf;
  for (const Vector* u : {&step_.u, &point_.u}) {
    if (certifier_.proves_infeasibility(*u)) return true;
    leak = std::min(leak, certifier_.leak());
  }
  suspicious_ = origin_ != Origin::far && leak < (short_steps_ >= kStuckSteps ? kStuckLeak : kSuspectLeak);
  return false;
}

void PrimalDual::take_step() {
  const double share = clip(1 - error_, kShare, kMostShare);
  const double primal = step_.primal_step = at_most_1(share * step_.primal_step);
  const double dual = step_.dual_step = at_most_1(share * step_.dual_step);
  if (error_ < 1) point_.read_face(primal * step_.s * inverse_s_, dual * step_.l * inverse_l_);
  point_.x += primal * step_.x;
  point_.s += primal * step_.s;
  point_.u += dual * step_.u;
  point_.z += dual * step_.z;
  point_.l += dual * step_.l;
  infeasibility_ *= 1 - primal;
  ++steps_;
  short_steps_ = std::max(primal, dual) < kCrawlingStep ? short_steps_ + 1 : 0;
  space_.pause();
  const double previous_norm = point_.norm;
  const double previous_pull = point_.pull;
  point_.measure();
  careful_ |=
      point_.error < kNeedsCare || point_.norm > (1 - primal + kResidualShare * primal) * previous_norm;
  if (step_.shorter_step() > 0.5) balance_proximal_weight(previous_norm, previous_pull);
}

/// The proximal weight costs the equations digits if it is too small, and slows the variables of zero weight
/// if it is too large. After a long step, whichever residual is the larger and has not fallen shows which.
void PrimalDual::balance_proximal_weight(double previous_norm, double previous_pull) {
  const double miss = point_.norm / (point_.scale + newton_.point().magnitude);
  if (std::max(miss, point_.pull) <= kRoundingLevel) return;
  if (miss > point_.pull && point_.norm > kProgress * previous_norm) proximal_ *= kProximalFactor;
  if (miss < point_.pull && point_.pull > (1 - kProgress) * previous_pull) proximal_ /= kProximalFactor;
  proximal_ = clip(proximal_, kLeastProximal * kEpsilon, kMostProximal);
}

void PrimalDual::judge_progress() {
  error_ = std::max(point_.error, kInfeasibilityWeight * infeasibility_);
  ++steps_without_progress_;
  const auto judge = [&](double value, double& least) {
    if (!(value < kProgress * least)) return;
    least = value;
    steps_without_progress_ = 0;
  };
  judge(error_, least_error_);
  // While the objective is still growing towards its optimum, only this shows progress.
  if (infeasibility_ > kEpsilon) judge(infeasibility_, least_infeasibility_);
}

}  // namespace normsol
