#include "verify/refinement.hpp"

#include <array>

namespace normsol {
namespace {

/// Refinement goes on while a step divides the error by this, and gives up after this many that do not.
constexpr double kLeastGain = 4;
constexpr int kPatience = 2;
constexpr int kMostCorrections = 60;
/// Steps are extrapolated if their squared cosine is above the first, and their ratio below the second.
constexpr double kParallel = 0.99;
constexpr double kSlowest = 0.9;
/// What is left of an error after a residual has reached its depth, as a multiple of that.
constexpr double kAmplified = 1e3;
/// The rounding errors that a long sum gathers.
constexpr double kArithmetic = 100;
/// Totals of many records differ by up to this share. It is excused where it is also small beside the move.
constexpr double kLongSum = 1e-13;
constexpr double kLongSumOfMove = 1e-12;

/// With no other work, and no overlap, the compiler makes vector code of this.
template <class Step, class Real>
void add_step(const Step* __restrict step, Index size, Real* __restrict to) {
  for (Index k = 0; k < size; ++k) to[k] += step[k];
}

}  // namespace

template <class Real>
void Refinement<Real>::restart(PrecisePoint<Real> start) {
  at_ = std::move(start);
  du_.clear();
  dx_.clear();
  length_ = effect_ = 0;
}

template <class Real>
Refined Refinement<Real>::run(const Demands& demands) {
  demands_ = demands;
  unit_ = s_.units.variance.cwiseSqrt();
  row_unit_ = s_.units.row_size.cwiseSqrt();
  if (!s_.units.idle_rows.empty()) measure_faint_rows();
  excused_.setZero(p_.m);
  find_floor();
  Refined end = Refined::wrong_face;
  for (int face = 0; face < demands.faces && end == Refined::wrong_face; ++face) end = settle_on_face();
  return end;
}

template <class Real>
Refined Refinement<Real>::settle_on_face() {
  double least_error = kInf;
  double least_effect = kInf;
  change_ = strides_ = 0;
  may_stretch_ = false;
  find_residuals();
  for (int steps = 0, idle = 0; steps < kMostCorrections; ++steps) {
    find_error();
    if (error_ <= demands_.depth && change_ <= s_.tol)
      return leave_face(0) ? Refined::wrong_face : Refined::confirmed;
    const bool drifts = steps > 0 && follows_dependence();
    if (drifts && misses_by_rounding()) {
      undo_drift();
      if (share_out_conflict()) return Refined::wrong_face;
      return leave_face(0, true) ? Refined::wrong_face : Refined::confirmed;
    }
    // Converging steps leave an error well below the last of them.
    if (steps % 3 == 2 && error_ < least_error / kLeastGain && leave_face(10)) return Refined::wrong_face;
    const bool gains =
        error_ < least_error / kLeastGain || (steps > 0 && effect_ < least_effect / kLeastGain);
    idle = gains ? 0 : idle + 1;
    if (idle == kPatience || !(error_ < kInf)) return drifts ? Refined::conflict : Refined::too_slow;
    least_error = std::min(least_error, error_);
    if (steps > 0) least_effect = std::min(least_effect, effect_);
    if (steps == 0) corrector_.set_face(at_.side);
    if (!correct()) find_residuals();
  }
  return Refined::too_slow;
}

/// A row whose squares underflow passes for idle, and has a unit of 1. Its slack must not be judged by that.
template <class Real>
void Refinement<Real>::measure_faint_rows() {
  data_.resize(p_.m);
  s_.matrix().multiply(unit_.data(), data_.data(), s_.workers, Entry::absolute);
  for (Index j = p_.n; j < p_.size(); ++j) {
    const double size = data_[p_.slack_row(j)];
    if (size > 0 && square(size) < std::numeric_limits<double>::min()) unit_[j] = size;
  }
}

template <class Real>
void Refinement<Real>::find_floor() {
  Vector& given = step_;
  given.resize(p_.size());
  for (Index j = 0; j < p_.size(); ++j) {
    given[j] =
        std::max(at_.side[j] == Side::free ? 0 : magnitude(at_.x[j]), p_.w[j] > 0 ? std::abs(p_.x0[j]) : 0);
  }
  data_.resize(p_.m);
  s_.matrix().multiply(given.data(), data_.data(), s_.workers, Entry::absolute);
  for (Index j = p_.n; j < p_.size(); ++j) data_[p_.slack_row(j)] += given[j];
  data_ += p_.b.cwiseAbs();
  for (const int i : s_.units.idle_rows) data_[i] = 0;
  floor_ = kInf;
  for (Index i = 0; i < p_.m; ++i) {
    if (data_[i] > 0) floor_ = std::min(floor_, data_[i] / row_unit_[i]);
  }
  // The units of variables of zero weight are only inferred, and no reason to overlook a number that was
  // given.
  const auto include = [&](Index j) {
    for (const double number : {p_.lb[j], p_.ub[j], p_.x0[j]}) {
      if (number != 0 && std::abs(number) < floor_ * unit_[j]) floor_ = std::abs(number) / unit_[j];
    }
  };
  for (const int j : p_.weightless) include(j);
  for (Index j = p_.n; j < p_.size() && !p_.weightless.empty(); ++j) include(j);
  if (floor_ == kInf) floor_ = 1;
}

template <class Real>
void Refinement<Real>::find_residuals() {
  find_residual(s_, at_.x, r_);
  find_pull(s_, at_.u, g_);
  for (Index i = 0; i < p_.m; ++i) {
    if (excused_[i] != 0) r_[i] -= excused_[i];
  }
  for (Index j = 0; j < p_.n; ++j) {
    if (p_.w[j] > 0) g_[j] -= (at_.x[j] - p_.x0[j]) * p_.w[j];
  }
  find_terms();
}

template <class Real>
void Refinement<Real>::find_terms() {
  const Matrix& A = s_.matrix();
  for (Vector* v : {&step_, &scales_, &pull_terms_, &pull_}) v->resize(p_.size());
  for (Vector* v : {&terms_, &free_terms_, &pushes_, &turn_, &image_}) v->resize(p_.m);
  const auto sum_rows = [&](Vector& sums) {
    A.multiply(step_.data(), sums.data(), s_.workers, Entry::absolute);
    for (Index j = p_.n; j < p_.size(); ++j) sums[p_.slack_row(j)] += step_[j];
  };
  for (Index j = 0; j < p_.size(); ++j) {
    step_[j] = magnitude(at_.x[j]);
    scales_[j] = std::max({step_[j], p_.w[j] > 0 ? std::abs(p_.x0[j]) : 0, kLeastScale * floor_ * unit_[j]});
  }
  sum_rows(terms_);
  for (Index j = 0; j < p_.size(); ++j) step_[j] = at_.side[j] == Side::free ? scales_[j] : 0;
  sum_rows(free_terms_);
  for (Index i = 0; i < p_.m; ++i) pushes_[i] = magnitude(at_.u[i]);
  // However small the misfit of a fit, the variables of zero weight follow it, unless it is only rounding.
  const double largest =
      p_.weightless.empty() ? 0 : pushes_.cwiseProduct(row_unit_).lpNorm<Eigen::Infinity>();
  const double floor = largest > DataRounding::kShare * floor_ ? std::min(floor_, largest) : floor_;
  pushes_.array() += kLeastScale * floor / row_unit_.array();
  A.multiply_transposed(pushes_.data(), pull_terms_.data(), s_.workers, Entry::absolute);
  for (Index j = p_.n; j < p_.size(); ++j) pull_terms_[j] = pushes_[p_.slack_row(j)];
}

/// A variable that is held is data: it earns its row the rounding of the arithmetic, and no share of `depth`.
template <class Real>
void Refinement<Real>::find_error() {
  const double noise = kArithmetic * Real::kRounding / demands_.depth;
  double error = 0;
  const auto include = [&](const Real& residual, double terms) {
    const double size = magnitude(residual);
    if (!(size <= error * terms)) error = size / terms < kInf ? size / terms : kInf;
  };
  for (Index i = 0; i < p_.m && error < kInf; ++i) include(r_[i], free_terms_[i] + noise * terms_[i]);
  for (Index j = 0; j < p_.size() && error < kInf; ++j) {
    if (at_.side[j] == Side::free) include(g_[j], pull_terms_[j] + p_.w[j] * scales_[j]);
  }
  error_ = error;
}

/// Where one slow direction is all that is left, the steps are a geometric series, and this is its sum.
template <class Real>
double Refinement<Real>::stretch() {
  if (!std::exchange(may_stretch_, true)) return 1;
  double before = 0;
  double across = 0;
  double now = 0;
  const auto include = [&](double earlier, const Real& later, double share) {
    const double a = earlier * share;
    const double b = static_cast<double>(later) * share;
    before += a * a;
    across += a * b;
    now += b * b;
  };
  for (Index i = 0; i < p_.m; ++i) include(turn_[i], du_[i], row_unit_[i] / length_);
  for (const int j : p_.weightless) include(step_[j], dx_[j], 1 / (unit_[j] * length_));
  const double ratio = across / before;
  if (!(ratio > 0 && ratio < kSlowest && square(across) > kParallel * before * now)) return 1;
  may_stretch_ = false;
  return 1 / (1 - ratio);
}

/// A step so small that its own rounding is below `depth` updates the residuals in doubles. Returns whether
/// it did.
template <class Real>
bool Refinement<Real>::correct() {
  corrector_.solve(r_, g_, du_, dx_);
  const double factor = stretch();
  if (factor != 1) {
    for (Numbers* step : {&du_, &dx_}) {
      for (Real& entry : *step) entry = entry * factor;
    }
  }
  strides_ += factor;
  add_step(dx_.data(), p_.size(), at_.x.data());
  add_step(du_.data(), p_.m, at_.u.data());
  std::transform(du_.begin(), du_.end(), turn_.data(),
                 [](const Real& du) { return static_cast<double>(du); });
  double change = 0;
  std::array<double, 2> moves{};  // of the variables without weight, and of those with
  for (Index j = 0; j < p_.size(); ++j) {
    const double size = std::abs(step_[j] = static_cast<double>(dx_[j]));
    if (size > change * scales_[j]) change = size / scales_[j];
    double& kind = moves[static_cast<int>(p_.w[j] > 0)];
    if (size > kind * unit_[j]) kind = size / unit_[j];
  }
  change_ = change;
  length_ = moves[0];
  effect_ = moves[1];
  p_.equations.multiply(step_, image_, s_.workers);
  if (p_.m > 0) {
    length_ = std::max(length_, turn_.cwiseAbs().cwiseProduct(row_unit_).maxCoeff());
    effect_ = std::max(effect_, image_.cwiseAbs().cwiseQuotient(row_unit_).maxCoeff());
  }
  s_.workers.checkpoint();
  const double slight = demands_.depth / kEpsilon;
  if (!(change_ <= slight && (turn_.array().abs() <= slight * pushes_.array()).all())) return false;
  p_.equations.multiply_transposed(turn_, pull_, s_.workers);
  image_ = -image_;
  pull_ -= p_.w.cwiseProduct(step_);
  add_step(image_.data(), p_.m, r_.data());
  add_step(pull_.data(), p_.size(), g_.data());
  return true;
}

/// Where dependent rows conflict, u runs off by equal steps and x stays. Where dependent columns of zero
/// weight are pulled apart, it is they that run off.
template <class Real>
bool Refinement<Real>::follows_dependence() const {
  return effect_ <= demands_.dependence * length_;
}

/// An x that dwarfs a row's data does not make a miss beyond this a matter of rounding.
template <class Real>
double Refinement<Real>::plain_miss(Index i) const {
  return data_[i] > 0 ? std::sqrt(kEpsilon) * data_[i] : kInf;
}

/// Whether all that keeps the residuals from vanishing is rounding: of the data, or of this arithmetic.
template <class Real>
bool Refinement<Real>::misses_by_rounding() {
  DataRounding& rounding = s_.rounding;
  const double noise = kArithmetic * Real::kRounding;
  const double depth = kAmplified * demands_.depth;
  // Regularisation spreads a residual over all the rows or columns of its dependence, so they are judged
  // together.
  double slope = 0;
  double allowed_slope = 0;
  Vector moves = Vector::Zero(p_.size());
  for (Index j = 0; j < p_.size(); ++j) {
    if (at_.side[j] != Side::free) continue;
    if (rounding.in_variable(j)) moves[j] = magnitude(at_.x[j] - p_.nearest(j));
    if (p_.w[j] > 0) {
      if (magnitude(dx_[j]) > kLeastScale * s_.tol * scales_[j]) return false;
    } else if (rounding.in_variable(j)) {
      slope += magnitude(dx_[j]) * magnitude(g_[j]);
      allowed_slope +=
          magnitude(dx_[j]) * pull_terms_[j] * (rounding.in_matrix() ? DataRounding::kShare : kEpsilon);
    } else if (magnitude(g_[j]) > depth * pull_terms_[j]) {
      return false;
    }
  }
  allowance_.resize(p_.m);
  s_.matrix().multiply(moves.data(), allowance_.data(), s_.workers, Entry::absolute);
  double conflict = 0;
  double allowed = 0;
  const bool was_shared_out = !excused_.isZero(0);
  for (Index i = 0; i < p_.m; ++i) {
    const double terms = std::max(terms_[i] + std::abs(p_.b[i]), free_terms_[i]);
    const double share = rounding.in_row(i) ? rounding.row_share() : noise;
    allowance_[i] = std::min(kLongSumOfMove * allowance_[i], kLongSum * terms_[i]) + share * terms;
    allowance_[i] = std::min(allowance_[i], plain_miss(i) + noise * terms);
    if (was_shared_out && magnitude(r_[i]) > plain_miss(i) + noise * terms) return false;
    if (rounding.anywhere() && !rounding.in_row(i) && magnitude(r_[i]) > std::max(depth, noise) * terms)
      return false;
    conflict += magnitude(du_[i]) * magnitude(r_[i]);
    allowed += magnitude(du_[i]) * (allowance_[i] - std::abs(excused_[i]));
  }
  return conflict <= allowed && slope <= allowed_slope;
}

/// Regularisation spreads a conflict evenly, in units. If that is too much for a small row, this moves the
/// limits of the large ones, whose rounding it is, and returns true.
template <class Real>
bool Refinement<Real>::share_out_conflict() {
  bool fits = true;
  double conflict = 0;
  double room = 0;
  for (Index i = 0; i < p_.m; ++i) {
    fits &= magnitude(r_[i]) <=
            std::max(allowance_[i], std::min(kLeastScale * s_.tol * free_terms_[i], plain_miss(i)));
    conflict += magnitude(du_[i]) * magnitude(r_[i]);
    room += square(static_cast<double>(du_[i]) * allowance_[i]);
  }
  if (fits) return false;
  for (Index i = 0; i < p_.m; ++i)
    excused_[i] += conflict / room * static_cast<double>(du_[i]) * square(allowance_[i]);
  return true;
}

/// Each step on this face had the same part along the dependence, and the last had no other.
template <class Real>
void Refinement<Real>::undo_drift() {
  for (Index i = 0; i < p_.m; ++i) at_.u[i] -= du_[i] * strides_;
  Numbers turn;
  find_pull(s_, du_, turn);
  for (Index j = 0; j < p_.size(); ++j) g_[j] -= turn[j] * strides_;
}

/// Holds each variable that is beyond a bound, and frees each that is pulled off one, by more than rounding
/// and `doubt` times the last correction. Returns whether any was.
template <class Real>
bool Refinement<Real>::leave_face(double doubt, bool drifted) {
  // A slight pull the wrong way is a slight change in x0, unless a variable of zero weight can give way to
  // it.
  const double slight = p_.weightless.empty() ? square(kLeastScale) * s_.tol * floor_ : 0;
  DataRounding& rounding = s_.rounding;
  const double exact_share = std::min(kAmplified * demands_.depth, kEpsilon);
  const double unsettled = doubt * std::max(length_, effect_);
  bool left = false;
  for (Index j = 0; j < p_.size(); ++j) {
    if (p_.is_fixed(j)) continue;
    if (at_.side[j] == Side::free) {
      if (const auto x = static_cast<double>(at_.x[j]); x > p_.lb[j] && x < p_.ub[j]) continue;
      const double size = j < p_.n ? scales_[j] : terms_[p_.slack_row(j)] + scales_[j];
      const double allowed =
          (rounding.blurs_ties() || rounding.in_variable(j) ? 4 * kEpsilon : exact_share) * size +
          unsettled * unit_[j];
      const bool below = p_.lb[j] > -kInf && static_cast<double>(at_.x[j] - p_.lb[j]) < -allowed;
      const bool above = p_.ub[j]<kInf&& static_cast<double>(at_.x[j] - p_.ub[j])> allowed;
      if (!below && !above) continue;
      at_.hold(p_, j, below ? Side::lower : Side::upper);
    } else {
      const double inwards = (at_.side[j] == Side::lower ? 1 : -1) * static_cast<double>(g_[j]);
      const bool blurred = p_.w[j] == 0 && (drifted || rounding.in_matrix()) && rounding.in_variable(j);
      const double terms =
          (blurred ? DataRounding::kShare : exact_share) * (pull_terms_[j] + p_.w[j] * scales_[j]);
      if (inwards <= terms + (slight + unsettled) / unit_[j]) continue;
      at_.side[j] = Side::free;
    }
    left = true;
  }
  return left;
}

template <class Real>
void Refinement<Real>::write(Vector& x, Vector& u) const {
  const double most_noise = kEpsilon * kLeastScale * floor_;
  // In units. What tends to zero is smaller than its last correction; or not much larger, and lost in the
  // residuals.
  const auto noise = [&](const Numbers& step, Index k, double unit) {
    const double last = step.empty() ? kInf : magnitude(step[k]) * unit;
    const double lost = kAmplified * std::min(last > 0 ? last : kInf, demands_.depth * floor_);
    return std::min(std::max(last, lost), most_noise);
  };
  x.resize(p_.n);
  u.resize(p_.m);
  for (Index j = 0; j < p_.n; ++j) {
    auto value = static_cast<double>(at_.x[j]);
    for (const double exact : {0.0, p_.x0[j], p_.lb[j], p_.ub[j]}) {
      const double miss = std::abs(value - exact);
      if (miss <= (exact == 0 ? most_noise * unit_[j] : kEpsilon * std::abs(exact)) &&
          at_.side[j] == Side::free && miss <= noise(dx_, j, 1 / unit_[j]) * unit_[j])
        value = exact;
    }
    x[j] = value;
  }
  for (Index i = 0; i < p_.m; ++i) {
    const double size = magnitude(at_.u[i]) * row_unit_[i];
    u[i] = size <= most_noise && size <= noise(du_, i, row_unit_[i]) ? 0 : static_cast<double>(at_.u[i]);
  }
  for (Index j = p_.n; j < p_.size(); ++j) {
    double& push = u[p_.slack_row(j)];
    if (at_.side[j] != (push > 0 ? Side::lower : Side::upper)) push = 0;
  }
}

template class Refinement<DoubleDouble>;
template class Refinement<Wide90>;
template class Refinement<Wide300>;

}  // namespace normsol
