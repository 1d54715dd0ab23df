#include "methods/newton.hpp"

#include "verify/face_weights.hpp"

namespace normsol {
namespace {

/// The dual regularisation falls when it is too slow, as it is if the free columns' weights are far apart.
constexpr double kDeltaFall = 1e-3;
constexpr double kLeastDelta = 1e-26;
constexpr double kSlowFall = 1e-2;

constexpr int kMostSearches = 60;

/// Softness moves by this factor within these limits. They were tuned on the Netlib polyhedra, where a factor
/// of three in any of them changes the work by 2% or less.
constexpr double kSoftnessFactor = 10;
constexpr double kLeastSoftness = 1e-5;
constexpr double kFirstSoftness = 1e-2;
constexpr double kMostSoftness = 0.1;
/// A step is short below the first length, and whole above the second if it also leaves this share of the
/// residual.
constexpr double kShortStep = 0.1;
constexpr double kWholeStep = 0.9;
constexpr double kGoodFall = 0.3;

/// The verifier is asked once the residual is this share of tol, since it costs as much as a step. Steps go
/// on until each row is met to the second share.
constexpr double kWorthVerifying = 1e-2;
constexpr double kSharp = 1e-3;
/// With zero weights, a face that stands at this share of the scale is handed to refinement.
constexpr double kStanding = 1e-3;
/// Multipliers this many times the distance leave x only ten digits.
constexpr double kSwamping = 1e6;
/// A residual this many times its least is a poor start for another method, and the second shows divergence.
constexpr double kFairRise = 10;
constexpr double kDivergence = 1e3;
/// Steps without progress after which u is tried as a certificate, or a passing point is taken as it is.
constexpr Index kLull = 4;

/// Progress is a halving of the least residual.
struct Patience {
  Index without_progress, steps;
};
constexpr Patience kAlone{200, 600};
constexpr Patience kFirstTry{5, 40};
/// Where a step costs a small part of one of the interior-point method.
constexpr Patience kCheapFirstTry{12, 100};
/// A first try that is going to succeed keeps its residual below this share of the scale, which falls by the
/// second at each step as far as the third, and is multiplied by the square of the free variables for each
/// row. Fitted to the steps of both methods on the public collections. A face that changes by no more than
/// the last is nearly found in any case.
constexpr double kPace = 0.4;
constexpr double kPaceFall = 0.63;
constexpr double kLeastPace = 0.03;
constexpr Index kFewChanges = 12;
/// With a curve, or with no stored matrix, all that could follow is far dearer.
constexpr Patience kBySums{25, 200};
constexpr Patience kEarlyFinish{3, 20};
constexpr Patience kLastFinish{15, 100};

}  // namespace

Outcome Newton::run(Role role, DualPoint& point) {
  // A working set with zero weights that defeats a warm start defeats a cold one too.
  if (role == Role::first_try && role_ == Role::warm_try && space_.provisional &&
      !space_.model.weightless.empty()) {
    forget();
    return Outcome::stalled;
  }
  role_ = role;
  point_ = &point;
  softness_ = finishing() || point.starts_soft(role == Role::warm_try) ? kFirstSoftness : 0;
  steps_ = steps_without_progress_ = 0;
  changes_ = space_.model.size() + space_.model.m;
  first_norm_ = least_norm_ = point_->norm;
  previous_norm_ = kept_norm_ = error_ = kInf;
  refined_at_ = handed_over_at_ = kInf;
  point.forget_rays();
  set_delta(kUsualDelta);
  const auto offer_point = [&] { point.offer(); };
  const Outcome outcome = guarded([&] { return iterate(); }, offer_point);
  if (outcome != Outcome::stalled) return outcome;
  if (kept_norm_ < kInf) stored_.retreat();
  if (role <= Role::by_sums || role == Role::last_finish) offer_point();
  return error_ <= space_.verifier.near() ? Outcome::unconfirmed : Outcome::stalled;
}

Outcome Newton::iterate() {
  for (;;) {
    if (trying() && multipliers_swamp_x()) return Outcome::stalled;
    if (const auto outcome = seek_verdict()) return *outcome;
    if (hopeless() || point_->gives_way()) return Outcome::stalled;
    space_.monitor->before_step();
    const DualPoint::Ascent ascent =
        point_->find_direction({e_, delta_, scale(), softness_, changes_, finishing()});
    space_.pause();
    const double step = search_line(ascent);
    space_.pause();
    if (proves_infeasibility(ascent.is_flat)) return Outcome::infeasible;
    take_step(step);
    adapt_regularisation(step);
    const Phase phase = finishing() ? Phase::finish : Phase::newton;
    space_.monitor->record({0, phase, point_->r.norm(), space_.model.unavoidable + point_->excess,
                            -point_->u.dot(point_->r), step});
  }
}

double Newton::scale() const { return std::max(std::sqrt(2 * std::abs(point_->excess)), first_norm_); }

void Newton::set_delta(double delta) {
  delta_ = delta;
  point_->regularise(delta, scale(), point_->u, e_);
}

/// Rounding in A'u moves x by a share of |u|, which no residual shows.
bool Newton::multipliers_swamp_x() const {
  return !(space_.units.multiplier_norm(point_->u) <= kSwamping * scale());
}

bool Newton::left_a_fair_point() const {
  return point_ == &stored_ && steps_ > 0 && point_->norm <= kFairRise * least_norm_ &&
         !multipliers_swamp_x();
}

/// With zero weights steps converge only linearly, as refinement does, and refinement must come in any case.
/// So it takes over as soon as the face stands.
bool Newton::hands_over() {
  const bool stands =
      changes_ == 0 && point_->norm <= std::min(kStanding * scale(), kSlowFall * handed_over_at_);
  if (!stands || space_.model.weightless.empty() || space_.provisional) return false;
  handed_over_at_ = point_->norm > 0 ? point_->norm : -1;
  return space_.verifier.confirm_by_refinement(stored_.x, stored_.u);
}

/// Asks the verifier once the residual is small or has stopped falling.
std::optional<Outcome> Newton::seek_verdict() {
  if (hands_over()) return Outcome::optimal;
  Verifier& verifier = space_.verifier;
  const double near = verifier.near();
  const bool settled = point_->norm > previous_norm_ / 2 &&
                       (changes_ == 0 || point_->norm <= near * (scale() + point_->magnitude));
  if (!(settled || point_->norm <= kWorthVerifying * near * scale())) return std::nullopt;
  const double previous = std::exchange(error_, point_->offer());
  space_.pause();
  // The residual's norm is blind to a part of the problem that is far smaller than the rest.
  if (settled && error_ < previous / 4 && previous < kInf) steps_without_progress_ = 0;
  const bool at_rounding =
      error_ > previous / 4 && ((changes_ == 0 && !on_ray_) || steps_without_progress_ >= kLull);
  // Rows that are met only to `tol` would pass, but one more step meets them to rounding.
  if (!(error_ <= near && (at_rounding || verifier.row_error() <= kSharp * near))) return std::nullopt;
  if (space_.provisional) return Outcome::unconfirmed;
  const ErrorBound::Finding finding = verifier.confirm_quickly();
  if (finding == ErrorBound::Finding::within_tol) return Outcome::optimal;
  if (finding == ErrorBound::Finding::too_rough && !at_rounding && error_ > kEpsilon) return std::nullopt;
  if (error_ < kSlowFall * refined_at_) {
    if (verifier.confirm_by_refinement()) return Outcome::optimal;
    refined_at_ = error_;
  }
  return at_rounding ? std::optional(Outcome::unconfirmed) : std::nullopt;
}

/// Whether the interior-point method is likely to be the quicker from here.
bool Newton::lags() {
  if (role_ != Role::first_try || point_ != &stored_ || steps_ == 0 || changes_ <= kFewChanges ||
      error_ < kInf || stored_.relaxes() || stored_.steps_are_cheap())
    return false;
  const double freedom =
      static_cast<double>((stored_.d.array() > 0).count()) / static_cast<double>(stored_.r.size());
  return stored_.norm > kPace * std::max(std::pow(kPaceFall, steps_), kLeastPace) * square(freedom) * scale();
}

bool Newton::hopeless() {
  if (!(point_->norm < kInf) || lags()) return true;
  // With zero weights the dual need not rise, and a residual that has grown seldom comes back.
  const double divergence = trying() && !space_.model.weightless.empty() ? kFairRise : kDivergence;
  if (role_ > Role::by_sums && error_ == kInf && point_->norm > divergence * least_norm_) return true;
  Patience patience = role_ == Role::alone          ? kAlone
                      : role_ == Role::by_sums      ? kBySums
                      : role_ == Role::early_finish ? kEarlyFinish
                                                    : kLastFinish;
  if (trying()) patience = point_->steps_are_cheap() ? kCheapFirstTry : kFirstTry;
  return steps_without_progress_ >= patience.without_progress || steps_ >= patience.steps;
}

/// Finds where the dual's slope, a falling function, is zero: by Newton's method within a
/// bracket.
double Newton::search_line(const DualPoint::Ascent& ascent) {
  // The regularisation keeps the step finite when the dual is unbounded.
  const auto [rise, bend, accuracy, is_flat] = ascent;
  on_ray_ = false;
  if (!(rise > 0 && rise < kInf)) return 0;
  double low = 0;
  double low_slope = rise;
  double high = kInf;
  double high_slope = 0;
  double step = 1;
  for (int search = 0; search < kMostSearches; ++search) {
    const PathSlope at = point_->slope(step);
    const double slope = rise - at.change - step * bend;
    if (std::abs(slope) <= accuracy * rise) break;
    (slope > 0 ? low : high) = step;
    (slope > 0 ? low_slope : high_slope) = slope;
    step += slope / (at.curvature + bend);
    if (step > low && step < high) continue;
    // The root may be many orders of magnitude below 1, so bisection is geometric.
    const double secant = low + (high - low) * low_slope / (low_slope - high_slope);
    step = search % 2 == 0 && secant > low ? secant : low > 0 ? std::sqrt(low * high) : high / 16;
  }
  on_ray_ = step * bend > rise / 2;
  return step;
}

bool Newton::proves_infeasibility(bool flat) {
  // Rows that the verifier finds met conflict by rounding at most.
  if (error_ < kInf && space_.verifier.row_error() <= DataRounding::kShare) return false;
  // A test by sums costs several passes, so it waits while rows that are nearly met still come nearer.
  if (point_ != &stored_ && error_ <= space_.verifier.near() && steps_without_progress_ == 0) return false;
  if ((on_ray_ || flat) && point_->proves_infeasibility(point_->du)) return true;
  return (steps_without_progress_ + 1) % kLull == 0 && !finishing() &&
         point_->proves_infeasibility(point_->u);
}

void Newton::take_step(double step) {
  previous_norm_ = point_->norm;
  changes_ = point_->move(step);
  ++steps_;
  ++steps_without_progress_;
  // With zero weights the last point may be far worse than the best.
  if (trying() && !space_.model.weightless.empty() && point_->norm < kept_norm_) {
    kept_norm_ = point_->norm;
    stored_.keep();
  }
  if (point_->norm < least_norm_ / 2) {
    least_norm_ = point_->norm;
    steps_without_progress_ = 0;
  }
}

/// A short step means that the free columns are too few for the rows, and calls for softer bounds.
/// A step that leaves the active set and the residual as they were calls for less regularisation.
void Newton::adapt_regularisation(double step) {
  if (step < kShortStep) {
    softness_ = clip(softness_ * kSoftnessFactor, kFirstSoftness, kMostSoftness);
  } else if (changes_ == 0 && step < 2) {
    if (softness_ == 0 && point_->norm > kSlowFall * previous_norm_)
      set_delta(std::max(kLeastDelta, delta_ * kDeltaFall));
    softness_ = 0;
  } else if (step > kWholeStep && point_->norm < kGoodFall * previous_norm_) {
    softness_ = softness_ > 2 * kLeastSoftness ? softness_ / kSoftnessFactor : 0;
  }
}

}  // namespace normsol
