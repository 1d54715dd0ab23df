#include "methods/newton.hpp"

namespace normsol {
namespace {

#define kUsualDelta KNOB("NU", 1e-12)
constexpr double kLeastDelta = 1e-26;
#define kSearchAccuracy KNOB("NS", 1e-2)
constexpr int kMostSearches = 60;

}  // namespace

Outcome Newton::run(Role role) {
  role_ = role;
  softness_ = finishing() ? KNOB("SF", 1e-2) : c_.system.updates_cheaply() ? 0 : KNOB("SI", 1e-2);
  steps_ = steps_without_progress_ = 0;
  changes_ = c_.model.size() + c_.model.m;
  certifier_.reset();
  first_norm_ = least_norm_ = point_.norm;
  previous_norm_ = error_ = kInf;
  set_delta(kUsualDelta);
  const auto offer_point = [&] { return c_.verifier.offer(point_.x, point_.u, true); };
  const Outcome outcome = guarded([&] { return iterate(); }, offer_point);
  if (outcome != Outcome::stalled) return outcome;
  if (role == Role::alone || role == Role::last_finish) offer_point();
  return c_.verifier.passed() && c_.verifier.best().on_face ? Outcome::optimal : Outcome::stalled;
}

Outcome Newton::iterate() {
  for (;;) {
    if (role_ == Role::first_try && multipliers_swamp_x()) return Outcome::stalled;
    if (converged()) return Outcome::optimal;
    if (hopeless()) return Outcome::stalled;
    c_.monitor->before_step();
    find_direction();
    const double step = search_line();
    if (proves_infeasibility()) return Outcome::infeasible;
    take_step(step);
    adapt_regularisation(step);
    if (KNOB("V", 0)) fprintf(stderr, "  newton %3ld step %8.2g norm %8.2g changes %ld delta %.1g soft %.1g ray %d obj %.10g |u| %.2g\n", steps_, step, point_.norm, changes_, delta_, softness_, on_ray_, point_.objective, c_.units.multiplier_norm(point_.u));  // KNOB
    c_.monitor->record({0, finishing() ? Phase::finish : Phase::newton, point_.r.norm(), point_.objective, -point_.u.dot(point_.r), step});
  }
}

double Newton::scale() const { return std::max(std::sqrt(2 * point_.objective), first_norm_); }

void Newton::set_delta(double delta) {
  delta_ = delta;
  point_.regularise(delta, scale(), KNOB("NN", 0.1) * (scale() + c_.units.multiplier_norm(point_.u)), e_);
}

/// Rounding in A'u moves x by a share of |u|, which no residual shows.
bool Newton::multipliers_swamp_x() const {
  return !(c_.units.multiplier_norm(point_.u) <= KNOB("SWAMP", 1e6) * scale());
}

bool Newton::left_a_fair_point() const {
  return steps_ > 0 && point_.norm <= KNOB("FAIR", 10) * least_norm_ && !multipliers_swamp_x();
}

/// Asks the verifier once the residual is small or has stopped falling, and goes on while further steps sharpen it.
bool Newton::converged() {
  const double tol = c_.verifier.tol();
  const bool settled = point_.norm > previous_norm_ / 2 && (changes_ == 0 || point_.norm <= tol * (scale() + point_.magnitude));
  if (!(point_.norm <= KNOB("NC", 1e-2) * tol * scale() || settled)) return false;
  const double previous = std::exchange(error_, c_.verifier.offer(point_.x, point_.u, true));
  if (settled && error_ > tol) error_ = std::min(error_, c_.verifier.offer_without_noise(point_.x, point_.u));
  const bool at_rounding = error_ > previous / 4 && ((changes_ == 0 && !on_ray_) || steps_without_progress_ >= KNOB("AR", 4));
  // With positive weights and sharp rows, what remains of the gap is rounding error that steps only increase.
  const bool sharp = (c_.model.weightless.empty() ? std::max(c_.verifier.row_error(), error_ / 100) : error_) <= c_.verifier.sharp();
  return (sharp && error_ <= tol) || (error_ <= tol && at_rounding);
}

bool Newton::hopeless() {
  if (!(point_.norm < kInf)) return true;
  if (role_ != Role::alone && error_ == kInf && point_.norm > KNOB("DIV", 1e3) * least_norm_) return true;
  switch (role_) {
    case Role::alone:
      return steps_without_progress_ >= KNOB("HA", 200);
    case Role::first_try:
      if (c_.system.updates_cheaply() || c_.system.iterated()) return steps_without_progress_ >= KNOB("HD", 12) || steps_ >= 100;
      return steps_without_progress_ >= KNOB("HF", 5) || steps_ >= KNOB("HFM", 40);
    case Role::early_finish:
      return steps_without_progress_ >= KNOB("HN", 3) || steps_ >= KNOB("HNM", 20);
    case Role::last_finish:
      return steps_without_progress_ >= KNOB("HL", 15) || steps_ >= 100;
  }
  return true;
}

/// A variable a distance s beyond its bound responds to a move of s + v as if it had the share v / (s + v) of its
/// weight. With v near the residual, the direction frees whole chains of variables, not the nearest one alone.
const Vector& Newton::softened_weights() {
  const double reach = softness_ * point_.norm;
  if (!(reach > 0)) return point_.d;
  const auto variance = c_.units.variance.array();
  soft_ = reach * variance.sqrt();
  soft_ = soft_.array() / (soft_.array() + (point_.t - point_.x).array().abs() + std::numeric_limits<double>::min());
  if (finishing()) soft_ = soft_.cwiseAbs2();
  soft_ = point_.d.array().max(variance * soft_.array());
  return soft_;
}

void Newton::find_direction() {
  c_.system.set(softened_weights(), e_, !finishing() && c_.model.weightless.empty());
  point_.find_right_side(rhs_);
  // Far from the solution the active set will change, so a rough direction is as good as an exact one.
  const double accuracy = changes_ * 1000 < c_.model.m ? KNOB("CA0", 1e-4) : KNOB("CA1", 1e-2);
  c_.system.solve_roughly(rhs_, point_.du, point_.dz, accuracy * point_.norm);
  point_.confine_direction();
}

/// Finds where the dual's slope, a falling piecewise linear function, is zero: by Newton's method within a bracket.
double Newton::search_line() {
  const double rise = rhs_.dot(point_.du);
  // The regularisation keeps the step finite when the dual is unbounded.
  const double bend = point_.du.cwiseAbs2().dot(c_.system.shift());
  on_ray_ = false;
  if (!(rise > 0 && rise < kInf)) return 0;
  double low = 0;
  double low_slope = rise;
  double high = kInf;
  double high_slope = 0;
  double step = 1;
  for (int search = 0; search < kMostSearches; ++search) {
    const PathSlope at = point_.slope(step);
    const double slope = rise - at.change - step * bend;
    if (std::abs(slope) <= kSearchAccuracy * rise) break;
    (slope > 0 ? low : high) = step;
    (slope > 0 ? low_slope : high_slope) = slope;
    step += slope / (at.curvature + bend);
    if (step > low && step < high) continue;
    const double secant = low + (high - low) * low_slope / (low_slope - high_slope);
    step = search % 2 == 0 ? secant : low > 0 ? std::sqrt(low * high) : high / 16;
  }
  on_ray_ = step * bend > rise / 2;
  return step;
}

bool Newton::proves_infeasibility() {
  // Rows that the verifier finds met conflict by rounding at most.
  if (error_ < kInf && c_.verifier.row_error() <= c_.verifier.tol()) return false;
  if (on_ray_ && certifier_.proves_infeasibility(point_.du)) return true;
  return steps_without_progress_ % 4 == 3 && !finishing() && certifier_.proves_infeasibility(point_.u);
}

void Newton::take_step(double step) {
  previous_norm_ = point_.norm;
  changes_ = point_.move(step);
  ++steps_;
  ++steps_without_progress_;
  if (point_.norm < KNOB("NPR", 0.5) * least_norm_) {
    least_norm_ = point_.norm;
    steps_without_progress_ = 0;
  }
}

/// A step cut short means that the free columns are too few for the rows, and calls for softer bounds.
/// A whole step that leaves the active set and the residual as they were calls for less regularisation.
void Newton::adapt_regularisation(double step) {
  if (step < KNOB("NA", 0.1)) {
    softness_ = clip(softness_ * KNOB("S1", 10), KNOB("S0", 1e-2), KNOB("S3", 0.1));
  } else if (changes_ == 0 && step < 2) {
    if (softness_ == 0 && point_.norm > 1e-2 * previous_norm_) set_delta(std::max(kLeastDelta, delta_ * 1e-3));
    softness_ = 0;
  } else if (step > KNOB("NB", 0.9) && point_.norm < KNOB("ZD", 0.3) * previous_norm_) {
    softness_ *= KNOB("S2", 0.1);
    if (softness_ < KNOB("S4", 1e-5)) softness_ = 0;
  }
}

}  // namespace normsol
