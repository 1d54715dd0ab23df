#include "methods/fit_search.hpp"

namespace normsol {
namespace {

/// Where a move of the hard rows' targets gains less than the first factor, the weights rise by the second,
/// but only so often.
constexpr double kLeastGain = 4;
constexpr double kStiffer = 100;
constexpr int kMostStiffenings = 2;
/// A round adds at least so many columns, below which a pass over A costs more than their products.
constexpr Index kLeastBlock = 16;
/// The working set doubles, so a fit takes some ten rounds, or some tens with bands or many hard rows.
constexpr int kMostRounds = 100;
/// A miss of this many rounding errors is small enough for refinement, and one of its square is plain.
constexpr double kSlight = 1e4;

}  // namespace

FitSearch::FitSearch(Workspace& space, const Model& model, const SoftRows& soft, FitSystem& system)
    : space_(space),
      p_(model),
      soft_(soft),
      system_(system),
      x_(p_.x0.cwiseMax(p_.lb).cwiseMin(p_.ub)),
      weights_(system.gram.row_weights()),
      targets_(p_.b),
      values_(p_.m),
      pulls_(p_.size()) {
  for (const int j : soft.bands) x_[j] = 0;
  ranked_.reserve(soft.coefficients.size());
  joining_.reserve(soft.coefficients.size());
  find_values();
}

bool FitSearch::must_move() const {
  double missed = 0;
  for (Index i = 0; i < p_.m; ++i) missed += soft_.weight[i] * square(p_.violation(i, values_[i]));
  const double terms = static_cast<double>(p_.n) * system_.sizes.dot(x_.cwiseAbs2());
  return missed > square(kSlight * kSlight * kEpsilon) * terms;
}

void FitSearch::start(const Vector& x, const Vector& u) {
  space_.matrix.multiply(x.data(), values_.data(), space_.workers);
  for (const int j : soft_.coefficients) {
    const double push = j < p_.n ? 0 : u[p_.slack_row(j)];
    const double limit = j < p_.n ? 0 : p_.pushed_limit(p_.slack_row(j), push);
    x_[j] = clip(j < p_.n                            ? x[j]
                 : push != 0 && std::isfinite(limit) ? limit
                                                     : values_[p_.slack_row(j)],
                 p_.lb[j], p_.ub[j]);
  }
  for (const int i : soft_.hard_rows) targets_[i] += u[i] / weights_[i];
  find_values();
}

FitSearch::End FitSearch::run() {
  Vector earlier_x;
  Vector earlier_values;
  bool stands = false;
  for (int round = 0; round < kMostRounds; ++round) {
    weigh_bands();
    find_pulls();
    if (!(noise_ < kInf)) return End::stalled;
    if (std::exchange(stands, false) || !widen_working_set()) {
      if (const std::optional<End> end = move_targets()) return *end;
      continue;
    }
    space_.monitor->before_step();
    if (!soft_.bands.empty()) {
      earlier_x = x_;
      earlier_values = values_;
    }
    has_values_ = false;
    const double fall = descent_.run(pulls_, noise_);
    stands = !(fall > square(noise_));
    find_values();
    if (!soft_.bands.empty()) shorten_step(earlier_x, earlier_values);
    record();
  }
  return End::stalled;
}

void FitSearch::find_values() {
  p_.equations.multiply(x_, values_, space_.workers);
  has_values_ = true;
  space_.pause();
}

/// A soft row with two limits counts while it is beyond one of them.
void FitSearch::weigh_bands() {
  if (soft_.bands.empty()) return;
  for (const int j : soft_.bands) {
    const int i = p_.slack_row(j);
    targets_[i] = clip(values_[i], p_.lb[j], p_.ub[j]);
    weights_[i] = p_.lb[j] < values_[i] && values_[i] < p_.ub[j] ? 0 : soft_.weight[i];
  }
  if (weights_ != system_.gram.row_weights()) system_.restart(weights_);
}

void FitSearch::find_pulls() {
  u_ = weights_.cwiseProduct(targets_ - values_);
  p_.equations.multiply_transposed(u_, pulls_, space_.workers);
  double terms = std::sqrt(weights_.dot(targets_.cwiseAbs2() + values_.cwiseAbs2()));
  for (const int j : soft_.coefficients) {
    pulls_[j] -= p_.w[j] * (x_[j] - p_.x0[j]);
    if (x_[j] != 0) terms += std::sqrt(system_.sizes[j]) * std::abs(x_[j]);
  }
  noise_ = 4 * kEpsilon * terms;
  space_.pause();
}

/// Adds the coefficients that are off their bounds, and the most pulled of the others. Returns false if none
/// at all is pulled.
bool FitSearch::widen_working_set() {
  Gram& gram = system_.gram;
  const Index free = system_.factor.size();
  // Columns that the factor has no use for only slow the products down.
  if (gram.size() > 3 * (free + kLeastBlock)) gram.keep_only(system_.factor.columns());
  bool pulled = false;
  Index inside = 0;
  ranked_.clear();
  for (const int j : soft_.coefficients) {
    const double urge = descent_.urge(j, pulls_[j]);
    pulled |= urge > square(noise_);
    if (gram.place(j) >= 0) continue;
    inside += static_cast<Index>(descent_.is_inside(j));
    if (descent_.is_inside(j)) {
      ranked_.emplace_back(-kInf, j);
    } else if (urge > square(noise_)) {
      ranked_.emplace_back(-urge, j);
    }
  }
  if (!pulled) return false;
  // In a wide fit, not all that are off their bounds are needed.
  if (inside > p_.m) {
    for (auto& [rank, j] : ranked_) rank = -descent_.urge(j, pulls_[j]);
    inside = std::max<Index>(p_.m - free, 0);
  }
  const Index count = std::min(length(ranked_), inside + std::max(kLeastBlock, free));
  std::nth_element(ranked_.begin(), ranked_.begin() + count, ranked_.end());
  joining_.resize(count);
  for (Index k = 0; k < count; ++k) joining_[k] = ranked_[k].second;
  std::sort(joining_.begin(), joining_.end());
  gram.add(joining_);
  system_.factor.reserve(std::min(gram.size(), p_.m + 1));
  return true;
}

/// The step took no account of bands that it crossed. It ends where the true objective is least.
void FitSearch::shorten_step(const Vector& earlier_x, const Vector& earlier_values) {
  const Vector move = x_ - earlier_x;
  const Vector change = values_ - earlier_values;
  const auto slope = [&](double step) {
    double total = p_.w.cwiseProduct(earlier_x + step * move - p_.x0).dot(move);
    for (Index i = 0; i < p_.m; ++i) {
      const double value = earlier_values[i] + step * change[i];
      total += change[i] * (soft_.is_soft(i) ? soft_.weight[i] * p_.violation(i, value)
                                             : weights_[i] * (value - targets_[i]));
    }
    return total;
  };
  if (slope(1) <= 0) return;
  double high = 1;
  while (high > kEpsilon && slope(high / 2) > 0) high /= 2;
  double low = high / 2;
  for (int halvings = 0; halvings < 6; ++halvings)
    (slope((low + high) / 2) > 0 ? high : low) = (low + high) / 2;
  if (high == 1) return;
  x_ = earlier_x + high * move;
  for (const int j : soft_.coefficients) x_[j] = clip(x_[j], p_.lb[j], p_.ub[j]);
  find_values();
}

/// Refinement meets the hard rows exactly, so it takes over once a move of their targets leaves the face as
/// it is.
std::optional<FitSearch::End> FitSearch::move_targets() {
  double miss = 0;
  for (const int i : soft_.hard_rows) miss += weights_[i] * square(p_.b[i] - values_[i]);
  miss = std::sqrt(miss);
  const bool gains = miss < std::exchange(last_miss_, miss) / kLeastGain;
  const bool same_face = std::exchange(changes_at_move_, descent_.changes()) == descent_.changes();
  if (miss <= kSlight * noise_ || (gains && same_face)) return End::settled;
  if (!gains && stiffenings_++ == kMostStiffenings) return End::conflict;
  for (const int i : soft_.hard_rows) {
    weights_[i] *= gains ? 1 : kStiffer;
    targets_[i] = p_.b[i] + u_[i] / weights_[i];
  }
  if (!gains) {
    for (const int j : soft_.bands) weights_[p_.slack_row(j)] = soft_.weight[p_.slack_row(j)];
    system_.measure_columns(space_.verifier.subject(), weights_);
    system_.restart(weights_);
    last_miss_ = kInf;
    changes_at_move_ = -1;
  }
  return std::nullopt;
}

void FitSearch::record() {
  double objective = 0;
  double missed = 0;
  for (Index i = 0; i < p_.m; ++i) objective += soft_.weight[i] * square(p_.violation(i, values_[i]));
  for (const int i : soft_.hard_rows) missed += square(p_.b[i] - values_[i]);
  space_.monitor->record(
      {0, Phase::active_set, std::sqrt(missed), objective / 2 + p_.unavoidable + p_.excess(x_), 0, 1});
}

void FitSearch::write(Vector& x, Vector& u) {
  // A halt may have come between a move and its values.
  if (!std::exchange(has_values_, true)) p_.equations.multiply(x_, values_, space_.workers);
  x = x_;
  u = weights_.cwiseProduct(targets_ - values_);
  for (const int j : soft_.bands) {
    const int i = p_.slack_row(j);
    x[j] = clip(values_[i], p_.lb[j], p_.ub[j]);
    u[i] = soft_.weight[i] * (x[j] - values_[i]);
  }
  for (Index j = p_.n; j < p_.size(); ++j) {
    double& push = u[p_.slack_row(j)];
    if (x[j] != (push > 0 ? p_.lb[j] : p_.ub[j])) push = 0;
  }
  for (Index i = 0; i < p_.m; ++i) {
    if (const int j = soft_.column[i]; j >= 0) x[j] = p_.x0[j] + soft_.entry[i] * u[i] / p_.w[j];
  }
}

Vector FitSearch::ray() const {
  Vector u = Vector::Zero(p_.m);
  for (const int i : soft_.hard_rows) u[i] = weights_[i] * (p_.b[i] - values_[i]);
  return u;
}

}  // namespace normsol
