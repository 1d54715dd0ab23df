#include "methods/newton.hpp"

namespace normsol {
namespace {

#define kDamping KNOB("ND", 2e-15)
#define kUsualDelta KNOB("NU", 1e-12)
#define kFinishDelta KNOB("NF", 1e-10)
#define kLeastDelta 1e-26
#define kProximal KNOB("NP", 1e-8)
#define kRelease KNOB("NR", 1)
constexpr double kRowOff = 1e30;
#define kSearchAccuracy KNOB("NS", 1e-2)
constexpr int kMostSearches = 60;

}  // namespace

void Newton::allocate() {
  const Model& p = c_.model;
  for (Vector* v : {&x_, &t_, &dz_}) v->resize(p.size());
  for (Vector* v : {&r_, &e_, &du_}) v->resize(p.m);
  d_.setZero(p.size());
  plain_ = p.weightless.empty() && p.size() == p.n;
  if (plain_) return;
  scale_ = c_.units.variance;
  scale_.tail(p.size() - p.n) *= kRelease;
  low_ = p.lb;
  high_ = p.ub;
  pull_.setZero(length(p.weightless));
  drift_.setZero(p.size());
}

ClippedPath Newton::path() {
  const Model& p = c_.model;
  if (plain_) return {p.n, c_.units.variance.data(), dz_.data(), p.lb.data(), p.ub.data(), t_.data(), x_.data()};
  return {p.size(), scale_.data(), dz_.data(), low_.data(), high_.data(), t_.data(), x_.data()};
}

void Newton::start() {
  allocate();
  u_.setZero(c_.model.m);
  dz_.setZero();
  du_.setZero();
  t_ = c_.model.x0;
  take_step(0);
}

void Newton::start(const Vector& x, const Vector& u) {
  const Model& p = c_.model;
  allocate();
  u_ = u;
  for (const int i : p.equations.slack_rows) {
    if (std::isinf(u_[i] > 0 ? p.row_lb[i] : p.row_ub[i])) u_[i] = 0;
  }
  p.equations.multiply_transposed(u_, dz_, c_.workers);
  t_ = p.x0 + c_.units.variance.cwiseProduct(dz_);
  for (Index k = 0; k < length(p.weightless); ++k) {
    const int j = p.weightless[k];
    pull_[k] = dz_[j];
    const bool held = pull_[k] > 0 ? x[j] >= p.ub[j] : x[j] <= p.lb[j];
    t_[j] = held ? x[j] + scale_[j] * pull_[k] : clip(x[j], p.lb[j], p.ub[j]);
  }
  du_.setZero();
  take_step(0);
}

Outcome Newton::run(Role role) {
  role_ = role;
  delta_ = role == Role::finish ? kFinishDelta : kUsualDelta;
  steps_ = steps_without_progress_ = 0;
  changes_ = 1;
  first_norm_ = least_norm_ = norm_;
  previous_norm_ = error_ = kInf;
  const auto offer_point = [&] { return c_.verifier.offer(x_, u_, true); };
  const Outcome outcome = guarded([&] { return iterate(); }, offer_point);
  if (outcome != Outcome::stalled || !(role == Role::alone || error_ <= c_.verifier.tol())) return outcome;
  offer_point();
  return c_.verifier.passed() ? Outcome::optimal : Outcome::stalled;
}

Outcome Newton::iterate() {
  for (;;) {
    if (converged()) return Outcome::optimal;
    if (hopeless()) return Outcome::stalled;
    c_.monitor->before_step();
    find_direction();
    const double step = search_line();
    if (proves_infeasibility()) return Outcome::infeasible;
    take_step(step);
    adapt_regularisation(step);
    if (KNOB("V", 0)) fprintf(stderr, "  newton %3ld step %8.2g norm %8.2g changes %ld delta %.1g ray %d obj %.10g\n", steps_, step, norm_, changes_, delta_, on_ray_, objective_);  // KNOB
    c_.monitor->record({0, role_ == Role::finish ? Phase::finish : Phase::newton, r_.norm(), objective_, -u_.dot(r_), step});
  }
}

bool Newton::nearly_feasible() const {
  const Model& p = c_.model;
  double size = (p.w.array() * x_.array().square()).sum();
  for (const int j : p.weightless) size += square(x_[j]) / c_.units.variance[j];
  return norm_ <= c_.verifier.tol() * std::sqrt(size * static_cast<double>(p.m)) || !c_.units.idle_rows.empty();
}

/// Asks the verifier once the residual is small or has stopped falling, and goes on while further steps sharpen it.
bool Newton::converged() {
  const double tol = c_.verifier.tol();
  const double scale = std::max(std::sqrt(2 * objective_), first_norm_);
  const bool settled = changes_ == 0 && norm_ > previous_norm_ / 2;
  if (!(norm_ <= KNOB("NC", 1e-2) * tol * scale || settled)) return false;
  const double previous = std::exchange(error_, c_.verifier.offer(x_, u_, true));
  return error_ <= c_.verifier.sharp() || (error_ <= tol && error_ > previous / 4);
}

bool Newton::hopeless() const {
  if (!(norm_ < kInf)) return true;
  switch (role_) {
    case Role::alone:
      return steps_without_progress_ >= KNOB("HA", 200);
    case Role::first_try:
      return steps_without_progress_ >= KNOB("HF", 6) || steps_ >= KNOB("HFM", 60);
    case Role::finish:
      return steps_without_progress_ >= KNOB("HN", 3) || steps_ >= KNOB("HNM", 20);
  }
  return true;
}

void Newton::find_direction() {
  const Model& p = c_.model;
  const Vector& row_size = c_.units.row_size;
  e_ = delta_ * row_size;
  c_.system.set(d_, e_, kDamping, role_ != Role::finish && p.weightless.empty());
  if (p.weightless.empty()) {
    rhs_ = r_;
  } else {
    rhs_.resize(p.m);
    p.equations.multiply(drift_, rhs_, c_.workers);
    rhs_ = r_ - rhs_;
  }
  // Far from the solution the active set will change, so a rough direction is as good as an exact one.
  const double accuracy = changes_ == 0 ? KNOB("CA0", 1e-4) : KNOB("CA1", 1e-2);
  c_.system.solve_roughly(rhs_, du_, dz_, row_size, accuracy * norm_);
  for (Index j = p.n; j < p.size(); ++j) {
    if (d_[j] > 0) dz_[j] = du_[p.equations.slack_rows[j - p.n]] = 0;
  }
}

/// Finds where the dual's slope, a falling piecewise linear function, is zero: by Newton's method within a bracket.
double Newton::search_line() {
  const double rise = rhs_.dot(du_);
  // The proximal term keeps the step finite when the dual is unbounded.
  const double least_delta = std::min(delta_, kUsualDelta);
  const double bend = du_.cwiseAbs2().dot(least_delta * c_.units.row_size + kDamping * c_.system.diagonal());
  on_ray_ = false;
  if (!(rise > 0 && rise < kInf)) return 0;
  const ClippedPath line = path();
  double low = 0;
  double low_slope = rise;
  double high = kInf;
  double high_slope = 0;
  double step = 1;
  for (int search = 0; search < kMostSearches; ++search) {
    const PathSlope at = kernels().slope(line, step);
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
  if (on_ray_ && c_.verifier.proves_infeasibility(du_)) return true;
  return steps_without_progress_ >= 3 && role_ != Role::finish && c_.verifier.proves_infeasibility(u_);
}

void Newton::take_step(double step) {
  const Model& p = c_.model;
  if (plain_) {
    u_ += step * du_;
    changes_ = kernels().advance(path(), step, d_.data());
  } else {
    for (Index k = 0; k < length(p.weightless); ++k) {
      pull_[k] += step * dz_[p.weightless[k]];
      t_[p.weightless[k]] += step * drift_[p.weightless[k]];
    }
    ClippedPath line = path();
    line.size = p.n;
    changes_ = kernels().advance(line, step, d_.data());
    if (release_rows_after(step)) changes_ += kernels().advance(line, 1, d_.data());
    classify_weightless();
  }
  find_residual();
}

/// Takes the step in u, but stops at zero each multiplier of an inequality that would change sign.
/// If any does, returns true and leaves in dz_ the correction to A'u.
bool Newton::release_rows_after(double step) {
  const Model& p = c_.model;
  u_ += step * du_;
  du_.setZero();
  Index released = 0;
  for (Index j = p.n; step > 0 && j < p.size(); ++j) {
    const int i = p.equations.slack_rows[j - p.n];
    if (d_[j] > 0 || (x_[j] == p.lb[j] ? u_[i] >= 0 : u_[i] <= 0)) continue;
    du_[i] = -std::exchange(u_[i], 0.0);
    ++released;
  }
  if (released == 0) return false;
  changes_ += released;
  p.equations.multiply_transposed(du_, dz_, c_.workers);
  for (Index k = 0; k < length(p.weightless); ++k) pull_[k] += dz_[p.weightless[k]];
  for (const int j : p.weightless) dz_[j] = 0;
  return true;
}

void Newton::classify_weightless() {
  const Model& p = c_.model;
  for (Index k = 0; k < length(p.weightless); ++k) {
    const int j = p.weightless[k];
    const double variance = c_.units.variance[j];
    const bool was_held = low_[j] == p.lb[j] && high_[j] == p.ub[j] && scale_[j] <= kRelease * variance;
    x_[j] = clip(t_[j], p.lb[j], p.ub[j]);
    const bool held = x_[j] != t_[j];
    changes_ += static_cast<Index>(held != was_held);
    if (held) {
      scale_[j] = kRelease * variance;
      const double beyond = scale_[j] * std::abs(pull_[k]) + kEpsilon * std::abs(x_[j]) + 1e-300;
      t_[j] = x_[j] + std::copysign(beyond, t_[j] - x_[j]);
      low_[j] = p.lb[j];
      high_[j] = p.ub[j];
      d_[j] = drift_[j] = 0;
    } else {
      d_[j] = scale_[j] = variance / kProximal;
      low_[j] = -kInf;
      high_[j] = kInf;
      drift_[j] = scale_[j] * pull_[k];
    }
  }
}

/// Takes A x in r_, and sets each slack variable.
void Newton::classify_rows() {
  const Model& p = c_.model;
  for (Index j = p.n; j < p.size(); ++j) {
    const int i = p.equations.slack_rows[j - p.n];
    x_[j] = u_[i] > 0 ? p.lb[j] : u_[i] < 0 ? p.ub[j] : clip(r_[i], p.lb[j], p.ub[j]);
    const bool off = u_[i] == 0 && x_[j] == r_[i];
    changes_ += static_cast<Index>(off != (d_[j] > 0));
    d_[j] = off ? kRowOff * c_.units.variance[j] : 0;
    t_[j] = x_[j] - scale_[j] * u_[i];
    r_[i] -= x_[j];
  }
}

void Newton::find_residual() {
  const Model& p = c_.model;
  p.equations.A->multiply(x_.data(), r_.data(), c_.workers);
  classify_rows();
  r_ = p.b - r_;
  previous_norm_ = std::exchange(norm_, c_.units.row_norm(r_));
  objective_ = p.objective(x_);
}

/// A step cut short means that the free columns are too few for the rows, and calls for more regularisation.
/// A whole step that leaves the active set and the residual as they were calls for less.
void Newton::adapt_regularisation(double step) {
  ++steps_;
  if (norm_ < KNOB("NPR", 0.5) * least_norm_) {
    least_norm_ = norm_;
    steps_without_progress_ = 0;
  } else {
    ++steps_without_progress_;
  }
  const double usual = role_ == Role::finish ? kFinishDelta : kUsualDelta;
  const double natural = norm_ / std::max(std::sqrt(2 * objective_), first_norm_);
  if (step < KNOB("NA", 0.1)) {
    delta_ = std::min(std::max(delta_ / std::max(step, 1e-20) * KNOB("NG", 1), delta_), std::max(delta_, KNOB("NM", 1e-2) * natural));
  } else if (changes_ == 0) {
    if (delta_ > usual) {
      delta_ = std::max(usual, delta_ * KNOB("NZ", 1e-4));
    } else if (norm_ > 1e-2 * previous_norm_) {
      delta_ = std::max(kLeastDelta, delta_ * 1e-3);
    }
  } else if (step > KNOB("NB", 0.7) && delta_ > usual) {
    delta_ = std::max(usual, delta_ * KNOB("NK", 0.2) / std::max(step, 1.0));
  }
}

}  // namespace normsol
