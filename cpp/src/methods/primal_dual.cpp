#include "methods/primal_dual.hpp"

namespace normsol {
namespace {

/// The proximal weight starts here. It moves by this factor, between this many rounding units and the last.
constexpr double kFirstProximal = 1e-9;
constexpr double kProximalFactor = 10;
constexpr double kLeastProximal = 50;
constexpr double kMostProximal = 1e-5;
/// A slack variable touches only the diagonal, so its weight may be as small as keeps a free row finite.
constexpr double kSlackProximal = 1e-20;
/// A relative residual below this is rounding error.
constexpr double kRoundingLevel = 1e-13;
/// The sizes of the starts. Whole steps can widen a gap that is too narrow, and so start lower.
constexpr double kCold = 0.12;
constexpr double kFar = 1e4;

/// The corrector aims at the mean product times kCaution bend^2, where `bend` is the predictor's terms of
/// second order as a share of the gap; but at no more than kMostRise times it. Bends of a quarter come with
/// any wide gap, so a caution near 16 would widen it for ever.
constexpr double kCaution = 3;
constexpr double kMostRise = 20;
/// It counts those terms this many times, but takes none for more than this share of the sum of its pair's
/// product and the mean: a pair that crosses far changes the system, and no correction can foresee that.
constexpr double kSecondOrder = 1.5;
constexpr double kMostCrossing = 0.7;
/// After a step no product is below this share of their mean size, in which those that crossed count this
/// many times; nor below the last share of their mean before it.
constexpr double kLeastProduct = 0.3;
constexpr double kCrossed = 3;
constexpr double kSteepestFall = 1e-8;
/// A wary step goes this share of the way to the boundary, and up to the second as the error vanishes.
constexpr double kShare = 0.99;
constexpr double kMostShare = 0.9999;
/// A solve may leave this share of the residual, or of the scale times the error. A predictor may be rougher.
/// Solves are not checked until a step leaves more.
constexpr double kResidualShare = 0.1;
constexpr double kErrorShare = 1e-4;
constexpr double kRougher = 100;

/// The first finish is tried at this error, after a step this long: earlier ones fail more often than they
/// save. Each further one waits for the error to fall by the last factor.
constexpr double kFirstFinish = 1e-10;
constexpr double kBriskStep = 0.8;
constexpr double kNextFinish = 1e-2;
/// The first is also tried at this error, once a step changes the face by no more bounds than this.
constexpr double kStandingError = 1e-4;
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

/// The problem looks infeasible if u leaks less than this after some setbacks, or less than the second after
/// twice as many.
constexpr double kSuspectLeak = 1e-7;
constexpr double kStuckLeak = 3e-4;
constexpr double kCrawlingStep = 0.1;
constexpr Index kSetbacks = 3;

}  // namespace

PrimalDual::PrimalDual(Workspace& space, Newton& newton, Origin origin)
    : space_(space),
      newton_(newton),
      origin_(origin),
      point_(space),
      certifier_(space),
      rhs_(space.model.m),
      proximal_(kFirstProximal),
      finish_at_(kFirstFinish),
      careful_(is_wary() || !space.model.weightless.empty()) {
  step_.u.resize(space_.model.m);
  for (Vector* v : {&d_, &f_, &step_.x, &step_.z}) make_room(*v, space_.model.size());
  for (Array* a : {&target_, &inverse_s_, &step_.s, &step_.l}) make_room(*a, point_.s.size());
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
    find_step();
    if (proves_infeasibility()) return Outcome::infeasible;
    if (is_wary()) stop_at_bounds();
    take_step();
    judge_progress();
    record();
  }
}

void PrimalDual::start() {
  if (origin_ == Origin::newton) {
    point_.start_from(newton_.point());
  } else {
    newton_.point().start();
    space_.monitor->before_step();
    point_.start_cold(newton_.point(), origin_ == Origin::far ? kFar : is_wary() ? 1 : kCold);
  }
  space_.pause();
  started_ = true;
  point_.measure();
  judge_progress();
  if (origin_ != Origin::newton) record();
}

void PrimalDual::record() {
  space_.monitor->record({0, Phase::primal_dual, point_.r.norm(), space_.model.unavoidable + point_.excess,
                          point_.gap, step_.primal});
}

void PrimalDual::offer_point() {
  point_.round_to_face(step_.x, step_.u);
  if (space_.verifier.offer(step_.x, step_.u) > space_.verifier.near())
    space_.verifier.offer(point_.x, point_.u);
}

std::optional<Outcome> PrimalDual::try_to_finish() {
  if (suspicious_ || !(error_ < kInf)) return Outcome::stalled;
  const Index patience = space_.verifier.is_near() ? kPatienceWithPoint : kPatience;
  const bool exhausted = steps_without_progress_ >= patience || error_ < kLeastError || steps_ > kMostSteps;
  // Whole steps that have lost their way leave nothing to finish.
  if (exhausted && !is_wary() && least_error_ > space_.verifier.near()) return Outcome::stalled;
  const bool stands = !finish_tried_ && point_.flips <= kFewFlips && error_ <= kStandingError;
  const bool brisk = steps_ > 0 && std::min(step_.primal, step_.dual) >= kBriskStep;
  if (exhausted || ((error_ <= finish_at_ || stands) && brisk)) {
    finish_tried_ = true;
    finish_at_ = std::min(finish_at_, error_ * kNextFinish);
    point_.round_to_face(step_.x, step_.u);
    newton_.point().proximal = proximal_;
    newton_.point().start(step_.x, step_.u);
    const Outcome outcome = newton_.run(exhausted ? Newton::Role::last_finish : Newton::Role::early_finish);
    if (outcome != Outcome::stalled) return outcome;
  }
  if (exhausted || error_ < kNextFinish * space_.verifier.near()) offer_point();
  return exhausted ? std::optional(Outcome::stalled) : std::nullopt;
}

/// Also poses the predictor, which aims at products of zero.
void PrimalDual::factor() {
  const Model& p = space_.model;
  const InteriorPoint& at = point_;
  const Vector& variance = space_.units.variance;
  point_.for_pieces([&](const Piece& piece) {
    piece.pairs(inverse_s_) = piece.pairs(at.s).inverse();
    // d holds weights in units, until it is inverted.
    for (Index j = piece.first; j < piece.first + piece.count; ++j)
      d_[j] = j >= p.n ? kSlackProximal : p.w[j] > 0 ? 1 : proximal_;
    for (Index k = piece.first_pair; k < piece.end_pair; ++k)
      d_[at.variable[k]] += at.l[k] * inverse_s_[k] * variance[at.variable[k]];
    piece.of(d_) = piece.of(variance) / piece.of(d_);
    piece.pairs(target_) = -piece.pairs(at.s) * piece.pairs(at.l);
    pose(piece);
  });
  newton_.point().regularise(0, point_.scale, point_.u, e_);
  space_.system.set(d_, e_);
}

/// Sets f to the move of x that the residuals and s dl + l ds = target call for, before u responds.
void PrimalDual::pose(const Piece& piece) {
  const InteriorPoint& at = point_;
  piece.of(f_) = -piece.of(at.dual_residual);
  for (Index k = piece.first_pair; k < piece.end_pair; ++k)
    f_[at.variable[k]] += at.sign[k] * (target_[k] - at.l[k] * at.bound_residual[k]) * inverse_s_[k];
  piece.of(f_) *= piece.of(d_);
}

/// Finds the step that was posed, and sums what `visit` makes of each piece of it.
template <class Visit>
PrimalDual::Sums PrimalDual::solve(bool refine, const Visit& visit) {
  const InteriorPoint& at = point_;
  space_.model.equations.multiply(f_, rhs_, space_.workers);
  rhs_ = at.r - rhs_;
  const double tolerance = std::max(kResidualShare * at.norm, kErrorShare * std::min(1.0, error_) * at.scale);
  if (refine) {
    space_.system.solve(rhs_, step_.u, step_.z, tolerance);
  } else {
    space_.system.solve_roughly(rhs_, step_.u, step_.z, kRougher * tolerance);
  }
  return point_.sum_pieces([&](const Piece& piece) {
    piece.of(step_.x) = piece.of(f_) + piece.of(d_) * piece.of(step_.z);
    for (Index k = piece.first_pair; k < piece.end_pair; ++k)
      step_.s[k] = at.sign[k] * step_.x[at.variable[k]] + at.bound_residual[k];
    piece.pairs(step_.l) =
        (piece.pairs(target_) - piece.pairs(at.l) * piece.pairs(step_.s)) * piece.pairs(inverse_s_);
    return visit(piece);
  });
}

void PrimalDual::find_step() {
  const InteriorPoint& at = point_;
  const auto pairs = static_cast<double>(at.s.size());
  const auto second_order = [&](const Piece& piece) { return piece.pairs(step_.s) * piece.pairs(step_.l); };
  const double bend = solve(
      pairs == 0, [&](const Piece& piece) { return Sums(second_order(piece).abs().sum(), 0, 0, 0); })[0];
  if (pairs == 0) return;
  const double mean = at.gap / pairs;
  const double goal = mean * std::min(kCaution * square(bend / at.gap), kMostRise);
  point_.for_pieces([&](const Piece& piece) {
    auto target = piece.pairs(target_);
    target += goal - kSecondOrder * second_order(piece).max(kMostCrossing * (target - mean));
    pose(piece);
  });
  const double sizes = solve(careful_, [&](const Piece& piece) {
    const auto products =
        (piece.pairs(at.s) + piece.pairs(step_.s)) * (piece.pairs(at.l) + piece.pairs(step_.l));
    return Sums(products.max(-kCrossed * products).sum(), 0, 0, 0);
  })[0];
  step_.least_product = std::max(kLeastProduct * sizes / pairs, kSteepestFall * mean);
}

void PrimalDual::stop_at_bounds() {
  if (point_.s.size() == 0) return;
  const double share = clip(1 - error_, kShare, kMostShare);
  step_.primal = share / std::max(share, -(step_.s * inverse_s_).minCoeff());
  step_.dual = share / std::max(share, -(step_.l / point_.l).minCoeff());
  step_.least_product = 0;
}

bool PrimalDual::proves_infeasibility() {
  // The share is still that of the last step, as are the setbacks.
  const bool going_well = setbacks_ == 0 && step_.primal > 0.5 && steps_without_progress_ < 2;
  if (steps_ == 0 || going_well) return false;
  double leak = kInf;
  for (const Vector* u : {&step_.u, &point_.u}) {
    if (certifier_.proves_infeasibility(*u)) return true;
    leak = std::min(leak, certifier_.leak());
  }
  suspicious_ = origin_ != Origin::far && setbacks_ >= kSetbacks &&
                leak < (setbacks_ >= 2 * kSetbacks ? kStuckLeak : kSuspectLeak);
  return false;
}

void PrimalDual::take_step() {
  const double previous_norm = point_.norm;
  const double previous_gap = point_.gap;
  point_.move(step_);
  point_.measure();
  infeasibility_ *= 1 - step_.primal;
  ++steps_;
  const bool setback =
      is_wary() ? std::max(step_.primal, step_.dual) < kCrawlingStep : point_.gap > previous_gap;
  setbacks_ = setback ? setbacks_ + 1 : 0;
  careful_ |= point_.norm > std::max(kResidualShare * previous_norm,
                                     kErrorShare * std::min(1.0, point_.error) * point_.scale);
  if (std::min(step_.primal, step_.dual) > 0.5) balance_proximal_weight(previous_norm);
}

/// The proximal weight costs the equations digits if it is too small, and slows the variables of zero weight
/// if it is too large. After a long step, whichever residual is the larger and has not fallen shows which.
void PrimalDual::balance_proximal_weight(double previous_norm) {
  const Units& units = space_.units;
  double moved = 0;
  for (const int j : space_.model.weightless) moved += square(step_.x[j]) / units.variance[j];
  const double previous_drag =
      std::exchange(drag_, proximal_ * std::sqrt(moved) / (point_.scale + units.multiplier_norm(point_.u)));
  const double miss = point_.norm / (point_.scale + newton_.point().magnitude);
  if (std::max(miss, drag_) <= kRoundingLevel) return;
  if (miss > drag_ && point_.norm > kProgress * previous_norm) proximal_ *= kProximalFactor;
  if (miss < drag_ && drag_ > (1 - kProgress) * previous_drag && 2 * drag_ > point_.pull)
    proximal_ /= kProximalFactor;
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
  // An error that was small beside a smaller objective was no progress.
  if (!is_wary() && point_.excess * kProgress > most_excess_) {
    most_excess_ = point_.excess;
    least_error_ = kInf;
  }
  judge(error_, least_error_);
  // While the objective is still growing towards its optimum, only this shows progress.
  if (infeasibility_ > kEpsilon) judge(infeasibility_, least_infeasibility_);
}

}  // namespace normsol
