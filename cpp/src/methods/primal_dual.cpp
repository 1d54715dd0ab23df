#include "methods/primal_dual.hpp"

namespace normsol {
namespace {

#define kProximal KNOB("PP", 1e-9)

/// The longest step, up to `most`, that keeps v + step * dv from falling below zero.
template <class Ratios>
double longest_step(const Ratios& dv_over_v) {
  const double steepest = dv_over_v.size() == 0 ? 0 : dv_over_v.minCoeff();
  return 1 / std::max(-steepest, 0.5);
}

}  // namespace

Outcome PrimalDual::run() {
  trusting_ = std::exchange(suspicious_, false);
  steps_without_progress_ = 0;
  const Outcome outcome = guarded([&] { return iterate(); }, [&] { offer_point(); });
  return outcome == Outcome::stalled && c_.verifier.passed() ? Outcome::optimal : outcome;
}

Outcome PrimalDual::iterate() {
  if (!started_) start();
  for (;;) {
    if (const auto outcome = try_to_finish()) return *outcome;
    c_.monitor->before_step();
    factor();
    find_direction();
    if (proves_infeasibility()) return Outcome::infeasible;
    take_step();
    measure();
    if (KNOB("V", 0)) fprintf(stderr, "ipm %3ld ap %6.2g ad %6.2g rp %8.2g rd %8.2g mu %8.2g prog %8.2g obj %.10g |u| %.2g\n", steps_, step_.primal_step, step_.dual_step, norm_, std::sqrt(dual_residual_.cwiseAbs2().dot(c_.units.variance)), mu_, progress_, objective_, std::sqrt(u_.cwiseAbs2().dot(c_.units.row_size)));  // KNOB
    record(step_.primal_step);
  }
}

void PrimalDual::list_bounds() {
  const Model& p = c_.model;
  variable_.reserve(2 * p.size());
  const auto list = [&](const Vector& bounds) {
    for (int j = 0; j < p.size(); ++j) {
      if (std::isfinite(bounds[j]) && !p.is_fixed(j)) variable_.push_back(j);
    }
    return length(variable_);
  };
  const Index lower = list(p.lb);
  const Index count = list(p.ub);
  for (Array* a : {&sign_, &bound_, &s_, &l_, &bound_residual_}) a->resize(count);
  for (Index k = 0; k < count; ++k) {
    sign_[k] = k < lower ? 1 : -1;
    bound_[k] = k < lower ? p.lb[variable_[k]] : p.ub[variable_[k]];
  }
}

void PrimalDual::start() {
  const Model& p = c_.model;
  list_bounds();
  for (Vector* v : {&z_, &step_.z, &trial_.z}) v->resize(p.size());
  for (Vector* v : {&r_, &rhs_, &step_.u, &trial_.u}) v->resize(p.m);
  if (origin_ == Origin::newton) {
    start_from_newton();
  } else {
    start_cold();
  }
  finish_at_ = KNOB("FA", 1e-7);
  proximal_ = kProximal;
  started_ = true;
  measure();
  if (origin_ != Origin::newton) record(1);
}

void PrimalDual::record(double step) {
  c_.monitor->record({0, Phase::primal_dual, r_.norm(), objective_, (s_ * l_).sum(), step});
}

/// Projects the box's point nearest to x0 on the equations, and takes the pairs' size from what that violates.
void PrimalDual::start_cold() {
  const Model& p = c_.model;
  const Units& units = c_.units;
  ActiveSet& origin = newton_.point();
  origin.start();
  c_.monitor->before_step();
  d_ = units.variance;
  for (const int j : p.weightless) d_[j] *= KNOB("SZ", 100);
  e_ = KNOB("SD", 1e-8) * units.row_size;
  c_.system.set(d_, e_);
  c_.system.solve_roughly(origin.r, step_.u, step_.z, 1e-3 * origin.norm);
  x_ = origin.x + d_.cwiseProduct(step_.z);
  u_.setZero(p.m);
  z_.setZero();
  scale_ = std::max(units.distance(x_ - p.x0, p.n), origin.norm);
  double size = scale_ / std::sqrt(static_cast<double>(p.size()));
  for (Index k = 0; k < s_.size(); ++k) {
    size = std::max(size, sign_[k] * (bound_[k] - x_[variable_[k]]) / std::sqrt(units.variance[variable_[k]]));
  }
  if (origin_ == Origin::far) size *= KNOB("FAR", 1e4);
  place_pairs(x_, size, KNOB("SL", 100) * size);
}

void PrimalDual::start_from_newton() {
  const Model& p = c_.model;
  const ActiveSet& point = newton_.point();
  u_ = point.u;
  x_ = point.x;
  p.equations.multiply_transposed(u_, z_, c_.workers);
  scale_ = std::max(c_.units.distance(x_ - p.x0, p.n), point.norm);
  const double size = KNOB("WK", 0.1) * point.norm + 1e-8 * scale_;
  place_pairs(point.t, size, KNOB("WL", 1) * size + KNOB("WU", 1) * c_.units.multiplier_norm(u_) / std::sqrt(static_cast<double>(p.m)));
}

/// In each variable's unit: s is t's distance within the bound, l its distance beyond, and neither pair's product
/// is less than `distance` times `multiplier`.
void PrimalDual::place_pairs(const Vector& t, double distance, double multiplier) {
  for (Index k = 0; k < s_.size(); ++k) {
    const double unit = std::sqrt(c_.units.variance[variable_[k]]);
    const double within = sign_[k] * (t[variable_[k]] - bound_[k]) / unit;
    const double s = std::max(within, distance);
    s_[k] = s * unit;
    l_[k] = std::max(-within, distance * multiplier / s) / unit;
  }
}

void PrimalDual::measure() {
  const Model& p = c_.model;
  p.equations.multiply(x_, r_, c_.workers);
  r_ = p.b - r_;
  dual_residual_ = p.w.cwiseProduct(x_ - p.x0) - z_;
  for (Index k = 0; k < s_.size(); ++k) {
    dual_residual_[variable_[k]] -= sign_[k] * l_[k];
    bound_residual_[k] = sign_[k] * (x_[variable_[k]] - bound_[k]) - s_[k];
  }
  const double gap = (s_ * l_).sum();
  mu_ = gap / std::max<double>(1, s_.size());
  objective_ = p.objective(x_);
  const double previous_norm = std::exchange(norm_, c_.units.row_norm(r_));
  const double previous_pull = std::exchange(pull_, 0.0);
  for (const int j : p.weightless) pull_ += square(dual_residual_[j]) * c_.units.variance[j];
  pull_ = std::sqrt(pull_) / (scale_ + c_.units.multiplier_norm(u_));
  // The proximal weight costs the equations digits if it is too small, and slows the variables of zero weight if it
  // is too large. After a long step, whichever residual is the larger and has not fallen shows which.
  if (std::min(step_.primal_step, step_.dual_step) > 0.5 && !p.weightless.empty()) {
    const double miss = norm_ / (scale_ + newton_.point().magnitude);
    if (miss > pull_ && miss > 1e-13 && norm_ > 0.7 * previous_norm) proximal_ = std::min(proximal_ * 10, KNOB("PM", 1e-5));
    if (pull_ > miss && pull_ > 1e-13 && pull_ > 0.3 * previous_pull) proximal_ = std::max(proximal_ / 10, 1e-14);
  }
  const double size = objective_ + KNOB("OF", 1e-6) * square(scale_);
  const double slip = std::abs(u_.dot(r_)) + std::abs((l_ * bound_residual_).sum());
  const double dual_gap = dual_residual_.cwiseAbs2().dot(c_.units.variance);
  progress_ = std::max({pull_, (gap + slip + dual_gap) / size, norm_ / std::max(scale_, std::sqrt(size)), KNOB("IW", 1e-2) * infeasibility_});
  ++steps_without_progress_;
  if (progress_ < 0.7 * least_progress_) {
    least_progress_ = progress_;
    steps_without_progress_ = 0;
  }
  // While the objective is still growing towards its optimum, only this shows progress.
  if (infeasibility_ < 0.7 * least_infeasibility_ && infeasibility_ > kEpsilon) {
    least_infeasibility_ = infeasibility_;
    steps_without_progress_ = 0;
  }
}

/// Leaves in trial_ the point with its active variables at their bounds, and no multiplier on an inactive row.
/// A bound counts as active if its multiplier is the larger of the pair, in the variable's unit.
void PrimalDual::round_to_face() {
  const Model& p = c_.model;
  trial_.x = x_;
  trial_.u = u_;
  for (const int i : p.equations.slack_rows) trial_.u[i] = 0;
  for (Index k = 0; k < s_.size(); ++k) {
    const int j = variable_[k];
    if (l_[k] * c_.units.variance[j] <= s_[k]) continue;
    trial_.x[j] = bound_[k];
    if (j >= p.n && sign_[k] * u_[p.slack_row(j)] > 0) trial_.u[p.slack_row(j)] = u_[p.slack_row(j)];
  }
}

void PrimalDual::offer_point() {
  if (!started_) return;
  round_to_face();
  if (c_.verifier.offer(trial_.x, trial_.u, true) > c_.verifier.tol()) c_.verifier.offer(x_, u_, false);
}

std::optional<Outcome> PrimalDual::try_to_finish() {
  if (suspicious_ || !(progress_ < kInf)) return Outcome::stalled;
  const bool exhausted = steps_without_progress_ >= (c_.verifier.passed() ? 3 : KNOB("PS", 20)) || progress_ < KNOB("PX", 1e-15) || steps_ > 300;
  const bool brisk = std::min(step_.primal_step, step_.dual_step) >= KNOB("BR", 0.8);
  if (exhausted || (progress_ <= finish_at_ && brisk)) {
    finish_at_ = progress_ * KNOB("FB", 1e-2);
    round_to_face();
    newton_.point().proximal = KNOB("PF", 1) * proximal_;
    newton_.point().start(trial_.x, trial_.u);
    const Outcome outcome = newton_.run(exhausted ? Newton::Role::last_finish : Newton::Role::early_finish);
    if (outcome != Outcome::stalled) return outcome;
  }
  if (exhausted || progress_ < 1e-2 * c_.verifier.tol()) offer_point();
  return exhausted ? std::optional(Outcome::stalled) : std::nullopt;
}

bool PrimalDual::proves_infeasibility() {
  if (steps_ < 2 || (step_.primal_step > 0.5 && steps_without_progress_ < 2)) return false;
  double leak = kInf;
  for (const Vector* u : {&step_.u, &u_}) {
    if (certifier_.proves_infeasibility(*u)) return true;
    leak = std::min(leak, certifier_.leak());
  }
  suspicious_ = !trusting_ && leak < (short_steps_ >= 4 ? KNOB("SUS2", 3e-4) : KNOB("SUS", 1e-7));
  return false;
}

void PrimalDual::factor() {
  const Model& p = c_.model;
  inverse_s_ = s_.inverse();
  d_ = p.w;
  for (const int j : p.weightless) d_[j] = proximal_ / c_.units.variance[j];
  for (Index j = p.n; j < p.size(); ++j) d_[j] = 1e-20 / c_.units.variance[j];
  for (Index k = 0; k < s_.size(); ++k) d_[variable_[k]] += l_[k] * inverse_s_[k];
  d_ = (c_.units.variance.array() > 0).select(d_.cwiseInverse(), 0);
  newton_.point().regularise(0, scale_, KNOB("PN", 0.1) * (scale_ + c_.units.multiplier_norm(u_)), e_);
  c_.system.set(d_, e_);
}

/// The Newton direction for the residuals and for s dl + l ds = target_.
void PrimalDual::solve(Direction& to, bool refine) {
  const Model& p = c_.model;
  const Index count = s_.size();
  f_ = -dual_residual_;
  to.l = sign_ * (target_ - l_ * bound_residual_) * inverse_s_;
  for (Index k = 0; k < count; ++k) f_[variable_[k]] += to.l[k];
  f_.array() *= d_.array();
  p.equations.multiply(f_, rhs_, c_.workers);
  rhs_ = r_ - rhs_;
  const double tolerance = std::max(KNOB("RT", 1e-1) * norm_, KNOB("RU", 1e-4) * std::min(1.0, progress_) * scale_);
  if (refine) {
    c_.system.solve(rhs_, to.u, to.z, tolerance);
  } else {
    c_.system.solve_roughly(rhs_, to.u, to.z, KNOB("RP", 100) * tolerance);
  }
  to.x = f_ + d_.cwiseProduct(to.z);
  to.s.resize(count);
  for (Index k = 0; k < count; ++k) to.s[k] = sign_[k] * to.x[variable_[k]] + bound_residual_[k];
  to.l = (target_ - l_ * to.s) * inverse_s_;
  to.primal_step = longest_step(to.s * inverse_s_);
  to.dual_step = longest_step(to.l / l_);
}

void PrimalDual::find_direction() {
  const auto products = [&](double primal, double dual) {
    return (s_ + std::min(primal, 1.0) * step_.s) * (l_ + std::min(dual, 1.0) * step_.l);
  };
  const bool refine = KNOB("RF", 1);
  target_ = -s_ * l_;
  solve(step_, s_.size() == 0);
  if (s_.size() == 0) return;
  const double centring = std::pow(std::min(1.0, products(step_.primal_step, step_.dual_step).mean() / mu_), KNOB("CP", 3));
  const double goal = centring * mu_;
  target_ += goal - step_.s * step_.l;
  solve(step_, refine);

  const int correctors = KNOB("GC", -1) >= 0 ? KNOB("GC", -1) : clip(std::log2(c_.system.factor_cost() / KNOB("GD", 8)), 0, 4);
  for (int k = 0; k < correctors; ++k) {
    const double reach = std::min(step_.primal_step, step_.dual_step);
    if (reach > 0.9) break;
    const auto further = [](double step) { return KNOB("GA", 1.3) * step + KNOB("GB", 0.2); };
    trial_.s = products(further(step_.primal_step), further(step_.dual_step));
    target_ += (trial_.s.max(0.1 * goal).min(10 * goal) - trial_.s).max(-10 * goal);
    solve(trial_, refine);
    const double gain = std::min(trial_.primal_step, 1.0) + std::min(trial_.dual_step, 1.0) - std::min(step_.primal_step, 1.0) - std::min(step_.dual_step, 1.0);
    if (!(gain > 0)) break;
    std::swap(step_, trial_);
    if (gain < KNOB("GG", 0.05)) break;
  }
}

void PrimalDual::take_step() {
  const double share = std::max(KNOB("TS", 0.99), std::min(KNOB("TM", 0.9999), 1 - progress_));
  double& primal = step_.primal_step = std::min(1.0, share * step_.primal_step);
  double& dual = step_.dual_step = std::min(1.0, share * step_.dual_step);
  x_ += primal * step_.x;
  s_ += primal * step_.s;
  u_ += dual * step_.u;
  z_ += dual * step_.z;
  l_ += dual * step_.l;
  infeasibility_ *= 1 - primal;
  ++steps_;
  short_steps_ = std::max(primal, dual) < KNOB("RS", 0.1) ? short_steps_ + 1 : 0;
}

}  // namespace normsol
