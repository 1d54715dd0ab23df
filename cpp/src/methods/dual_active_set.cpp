#include "methods/dual_active_set.hpp"

#include "methods/certifier.hpp"

namespace normsol {
namespace {

/// A normal that is this near the span of the active ones, squared, is lost in their factor's rounding.
constexpr double kDependent = 1e-14;
/// A factor that has strayed by more than this is not lent to the verifier, and needs more care.
constexpr double kMostDrift = 1e-10;
/// The method takes about two steps for each variable. Many more, in which the distance does not grow by the
/// factor, mean that rounding has made it cycle.
constexpr Index kStepsPerVariable = 30;
constexpr double kProgress = 1.1;
/// Normals are padded with zeros to a multiple of this, which spares the kernels the ends of their loops.
constexpr Index kWholeVector = 4;
/// Up to this many variables, all the steps together cost about as much as one of Newton's.
constexpr Index kFewVariables = 16;
/// Beyond this many, the normals and their factor outgrow the cache, and blocked factorisations are the
/// quicker.
constexpr Index kMostVariables = 300;
/// So many more rows than variables may pass through the solution, before their system is dearer than another
/// stage.
constexpr Index kMostTies = 64;

}  // namespace

/// A step costs about a product with an n x n matrix. Newton's method moves many bounds in one step, but is
/// slow to sort out inequalities that outnumber the variables.
bool DualActiveSet::suits(const Model& model) {
  const Index n = model.n;
  if (n == 0 || n > kMostVariables || !model.weightless.empty()) return false;
  const Index inequalities = length(model.equations.slack_rows);
  return inequalities > 0 &&
         (n <= kFewVariables || (inequalities > n && n * n <= 8 * model.equations.A->entries()));
}

DualActiveSet::DualActiveSet(Workspace& space)
    : space_(space),
      p_(space.model),
      n_(p_.n),
      ld_((n_ + kWholeVector - 1) / kWholeVector * kWholeVector),
      pool_(space),
      x_(n_),
      u_(p_.m),
      storage_((n_ + 12) * (ld_ + 1), "the active rows") {
  double* next = storage_.data();
  for (double** array :
       {&origin_, &unit_, &y_, &low_, &high_, &multipliers_, &row_, &shares_, &direction_, &more_, &spare_})
    *array = std::exchange(next, next + ld_ + 1);
  normals_ = next;
  for (Index j = n_; j < ld_; ++j) {
    for (Index k = 0; k <= n_; ++k) normal(k)[j] = 0;
  }
  face_.has.assign(p_.m + n_, 0);
  face_.limits.reserve(n_);
  face_.factor.reserve(n_);
}

void DualActiveSet::reset() {
  for (const Limit& limit : face_.limits) face_.has[limit.id] = 0;
  face_.limits.clear();
  face_.factor.clear();
  steps_ = 0;
  drift_ = 0;
  own_pivot_ = 1;
  double origin_size = 0;
  for (Index j = 0; j < n_; ++j) {
    const bool fixed = p_.is_fixed(j);
    origin_[j] = fixed ? p_.lb[j] : p_.x0[j];
    unit_[j] = std::sqrt(space_.units.variance[j]);
    low_[j] = fixed ? -kInf : (p_.lb[j] - origin_[j]) / unit_[j];
    high_[j] = fixed ? kInf : (p_.ub[j] - origin_[j]) / unit_[j];
    origin_size += fixed ? 0 : p_.w[j] * square(origin_[j]);
    // The normals of bounds are orthogonal.
    row_[j] = 0;
    y_[j] = clip(0, low_[j], high_[j]);
    if (y_[j] != 0) join(load_bound(j, y_[j] > 0 ? 1 : -1), std::abs(y_[j]), 1);
  }
  for (Index j = n_; j < ld_; ++j) y_[j] = direction_[j] = 0;
  origin_size_ = std::sqrt(origin_size);
  pool_.reset(origin_);
  survey_rows();
}

/// A fixed variable has no unit in which to count its rounding.
bool DualActiveSet::must_move() const {
  return most_missed_ > negligible() / std::sqrt(kEpsilon) && variables(unit_).minCoeff() > 0;
}

void DualActiveSet::start(const Vector& /*x*/, const Vector& multipliers) {
  while (!face_.limits.empty()) leave(active() - 1);
  u_ = multipliers;
  p_.drop_unusable(u_);
  const auto offer = [&](const Limit& limit) {
    const double pivot = project_normal();
    if (pivot > std::sqrt(kDependent) && active() < n_) join(limit, 0, pivot);
  };
  space_.matrix.multiply_transposed(u_.data(), x_.data(), space_.workers);
  for (Index j = 0; j < n_; ++j) {
    const double y = unit_[j] * x_[j];
    if (y < low_[j] || y > high_[j]) offer(load_bound(j, y < low_[j] ? 1 : -1));
  }
  Pacer pacer(&space_.workers);
  for (int i = 0; i < p_.m && active() < n_; ++i) {
    if (u_[i] == 0 || pool_.scale(i) == 0) continue;
    offer(load_row(i, u_[i] > 0 ? 1 : -1));
    pacer.advance(n_ * active());
  }
  for (Index before = -1; before != active(); pacer.advance(n_ * before)) {
    before = active();
    variables(y_).setZero();
    std::fill_n(multipliers_, before, 0.0);
    restore_active();
    for (Index k = before - 1; k >= 0; --k) {
      if (multipliers_[k] < 0 && !is_equation(face_.limits[k].id)) leave(k);
    }
  }
  survey_rows();
}

Outcome DualActiveSet::run() {
  return guarded([&] { return iterate(); },
                 [&] {
                   write_point();
                   space_.verifier.offer(x_, u_);
                 });
}

/// A round meets the rows of the pool and the bounds.
Outcome DualActiveSet::iterate() {
  Pacer pacer(&space_.workers);
  double reached = 0;
  while (most_missed_ > negligible()) {
    pool_.fill(negligible(), face_);
    std::optional<Limit> limit = most_violated();
    if (!limit) break;
    space_.monitor->before_step();
    for (; limit; limit = most_violated()) {
      const Step step = enforce(*limit);
      if (step == Step::conflict) return prove_conflict(*limit);
      if (step == Step::stuck) return Outcome::stalled;
      pacer.advance(n_ * (n_ + pool_.size()) / 4);
    }
    restore_active();
    survey_rows();
    write_point();
    if (const double distance = variables(y_).norm(); distance > kProgress * reached) {
      reached = distance;
      steps_ = 0;
    }
    space_.monitor->record({0, Phase::active_set, pool_.residual(), p_.unavoidable + p_.excess(x_), 0, 1});
  }
  if (reached == 0) write_point();  // Otherwise the last round has.
  return seek_verdict();
}

/// The rounding error of a limit's value.
double DualActiveSet::negligible() const { return 4 * kEpsilon * (origin_size_ + variables(y_).norm()); }

void DualActiveSet::survey_rows() {
  for (Index j = 0; j < n_; ++j) spare_[j] = unit_[j] * y_[j];
  most_missed_ = pool_.survey(spare_);
}

/// Leaves its normal after those of the active limits.
std::optional<Limit> DualActiveSet::most_violated() {
  double most = negligible();
  Index variable = -1;
  for (Index j = 0; j < n_; ++j) {
    spare_[j] = unit_[j] * y_[j];
    const double miss = std::max(low_[j] - y_[j], y_[j] - high_[j]);
    if (!(miss > most) || face_.has[p_.m + j] != 0) continue;
    most = miss;
    variable = j;
  }
  const std::optional<Limit> row = pool_.most_violated(spare_, most, face_, unit_, normal(active()));
  return row || variable < 0 ? row : load_bound(variable, y_[variable] < low_[variable] ? 1 : -1);
}

Limit DualActiveSet::load_row(int i, double sign) {
  auto to = variables(normal(active()));
  space_.matrix.gather_row(i, to.data());
  const double level = p_.pushed_limit(i, sign) - to.dot(variables(origin_));
  to = sign * pool_.scale(i) * to.cwiseProduct(variables(unit_));
  return {i, sign, sign * pool_.scale(i) * level};
}

Limit DualActiveSet::load_bound(Index j, double sign) {
  double* to = normal(active());
  std::fill_n(to, n_, 0.0);
  to[j] = sign;
  return {static_cast<int>(p_.m + j), sign, sign > 0 ? low_[j] : -high_[j]};
}

/// Splits the joining normal into shares of the active ones and a direction across them, and returns the
/// square of that direction's length.
double DualActiveSet::project_normal() {
  const Index k = active();
  std::fill_n(row_, k, 0.0);
  kernels().add_transposed(Entry::plain, ld_, k, normals_, ld_, normal(k), row_);
  own_pivot_ = 1 - face_.factor.eliminate(row_);
  std::copy_n(row_, k, shares_);
  face_.factor.substitute_back(shares_);
  const bool has_strayed = drift_ > kMostDrift;
  if (k == n_ && !has_strayed) return 0;
  variables(direction_) = variables(normal(k));
  take_from_direction(shares_);
  if (has_strayed) project_again();
  return k == n_ ? 0 : variables(direction_).squaredNorm();
}

void DualActiveSet::take_from_direction(const double* shares) {
  for (Index q = 0, count = active(); q < count; ++q) spare_[q] = -shares[q];
  kernels().add_product(Entry::plain, ld_, active(), normals_, ld_, spare_, direction_);
}

/// One projection loses the square of the normals' condition. A second, of what is left, wins half of those
/// digits back, for the factor too.
void DualActiveSet::project_again() {
  const Index k = active();
  auto more = Vector::Map(more_, k).setZero();
  kernels().add_transposed(Entry::plain, ld_, k, normals_, ld_, direction_, more_);
  face_.factor.eliminate(more_);
  Vector::Map(row_, k) += more;
  face_.factor.substitute_back(more_);
  Vector::Map(shares_, k) += more;
  take_from_direction(more_);
}

/// Raises the limit's multiplier until the limit is met.
DualActiveSet::Step DualActiveSet::enforce(const Limit& limit) {
  double multiplier = 0;
  while (++steps_ <= kStepsPerVariable * (n_ + 1)) {
    const Index k = active();
    const double pivot = project_normal();
    const double miss = limit.level - variables(normal(k)).dot(variables(y_));
    const bool moves = pivot > kDependent;
    double step = moves ? std::max(miss, 0.0) / pivot : kInf;
    Index leaving = -1;
    for (Index q = 0; q < k; ++q) {
      if (!(multipliers_[q] < step * shares_[q]) || shares_[q] <= kDependent ||
          is_equation(face_.limits[q].id))
        continue;
      step = std::max(multipliers_[q], 0.0) / shares_[q];
      leaving = q;
    }
    if (step == kInf) return Step::conflict;
    if (moves) variables(y_) += step * variables(direction_);
    for (Index q = 0; q < k; ++q) multipliers_[q] -= step * shares_[q];
    multiplier += step;
    if (leaving < 0) {
      join(limit, multiplier, pivot);
      return Step::joined;
    }
    leave(leaving);
  }
  return Step::stuck;
}

void DualActiveSet::join(const Limit& limit, double multiplier, double pivot) {
  multipliers_[active()] = multiplier;
  face_.limits.push_back(limit);
  face_.has[limit.id] = 1;
  face_.factor.append(row_, pivot);
  drift_ += std::abs(pivot - own_pivot_);
}

void DualActiveSet::leave(Index position) {
  const Index k = active();
  face_.has[face_.limits[position].id] = 0;
  face_.limits.erase(face_.limits.begin() + position);
  std::copy(multipliers_ + position + 1, multipliers_ + k, multipliers_ + position);
  std::copy(normal(position + 1), normal(k + 1), normal(position));
  face_.factor.remove(position);
  pool_.reconsider();
}

/// Meets the active limits again, from which rounding lets the steps stray.
void DualActiveSet::restore_active() {
  const Index k = active();
  std::fill_n(shares_, k, 0.0);
  kernels().add_transposed(Entry::plain, ld_, k, normals_, ld_, y_, shares_);
  for (Index q = 0; q < k; ++q) shares_[q] = face_.limits[q].level - shares_[q];
  face_.factor.solve(shares_);
  for (Index q = 0; q < k; ++q) multipliers_[q] += shares_[q];
  kernels().add_product(Entry::plain, ld_, k, normals_, ld_, shares_, y_);
}

void DualActiveSet::write_point() {
  x_ = variables(origin_) + variables(unit_).cwiseProduct(variables(y_));
  u_.setZero();
  for (Index q = 0; q < active(); ++q) {
    const Limit& limit = face_.limits[q];
    if (limit.id < p_.m) {
      const double multiplier = is_equation(limit.id) ? multipliers_[q] : std::max(multipliers_[q], 0.0);
      u_[limit.id] = limit.sign * multiplier * pool_.scale(limit.id);
    } else {
      x_[limit.id - p_.m] = (limit.sign > 0 ? p_.lb : p_.ub)[limit.id - p_.m];
    }
  }
}

/// The limit's normal is a combination of the active ones, each of which pushes against it.
Outcome DualActiveSet::prove_conflict(const Limit& limit) {
  u_.setZero();
  const auto weigh = [&](const Limit& one, double share) {
    if (one.id < p_.m) u_[one.id] = one.sign * share * pool_.scale(one.id);
  };
  weigh(limit, 1);
  for (Index q = 0; q < active(); ++q) weigh(face_.limits[q], -shares_[q]);
  return Certifier(space_).proves_infeasibility(u_) ? Outcome::infeasible : Outcome::stalled;
}

Outcome DualActiveSet::seek_verdict() {
  Verifier& verifier = space_.verifier;
  verifier.offer(x_, u_);
  const auto on_face = [&](const Candidate& c) { return is_solution_on(face_, verifier.subject(), c); };
  if (drift_ < kMostDrift && verifier.confirm_by(on_face)) return Outcome::optimal;
  // The rows that the verifier may take for active.
  const Index ties = pool_.count_within(std::sqrt(static_cast<double>(n_) + 16) * negligible());
  if (ties > n_ + kMostTies) return Outcome::stalled;
  const System::FewRows few(space_.system, n_ + kMostTies);
  const bool confirmed =
      verifier.confirm_quickly() == ErrorBound::Finding::within_tol || verifier.confirm_by_refinement();
  return confirmed ? Outcome::optimal : Outcome::stalled;
}

}  // namespace normsol
