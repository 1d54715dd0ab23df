#include "reductions/substitution.hpp"

#include "verify/basis_corrector.hpp"

namespace normsol {
namespace {

/// With fewer rows, the set-up of the smaller problems costs more than a dense factor of the whole.
constexpr Index kFewestRows = 64;
/// Longer columns than this, on average, would fill the factor.
constexpr Index kLongestMeanColumn = 8;
/// Each row of the smaller problem costs a solve, and so many cost about as much as the usual methods. Its
/// entries may be this many times those of A.
constexpr Index kMostRows = 400;
constexpr Index kMostGrowth = 20;
/// There must be room for this many times the spare rows, and one more.
constexpr Index kRoom = 8;
/// A round adds the limits that are violated by most: this many, or as many as the set has.
constexpr Index kFewestAdded = 16;
constexpr int kMostRounds = 30;
/// A violation this small beside the value and its constant is left to refinement.
constexpr double kNegligible = 1e-11;
/// A pull below this share of the multipliers is their rounding error.
constexpr double kSlightPull = 1e-10;
/// Faces that refinement tries.
constexpr int kFaces = 6;

Index most_rows(const Model& p) {
  return std::min(kMostRows, kMostGrowth * p.equations.A->entries() / (1 + p.n - length(p.weightless)));
}

}  // namespace

bool Substitution::suits(const Model& model) {
  const Matrix& A = *model.equations.A;
  const Index basic = length(model.weightless);
  const Index spare = model.m - basic - length(model.equations.slack_rows);
  return A.is_sparse() && model.m >= kFewestRows && 2 * basic > model.n && basic < model.n &&
         A.entries() <= kLongestMeanColumn * model.n && spare >= 0 &&
         kRoom * (spare + 1) <= std::min(most_rows(model), model.m);
}

Substitution::Substitution(Workspace& whole, Basis basis)
    : whole_(whole), p_(whole.model), basis_(std::move(basis)), most_rows_(most_rows(p_)) {
  const Indices& kept = basis_.kept();
  reduced_.lb = p_.lb(kept);
  reduced_.ub = p_.ub(kept);
  reduced_.w = p_.w(kept);
  reduced_.x0 = p_.x0(kept);
  basis_.find_values(Vector::Zero(length(kept)), constants_ = p_.b);
  in_set_.resize(p_.m);
  for (int i = 0; i < p_.m; ++i) {
    if (basis_.basic()[i] < 0) rows_.push_back(i);
  }
}

void Substitution::start(Vector u) {
  p_.drop_unusable(u);
  Vector z(p_.size());
  p_.equations.multiply_transposed(u, z, whole_.workers);
  const double least = square(kSlightPull * whole_.units.multiplier_norm(u));
  Indices pushed;
  for (int i = 0; i < p_.m; ++i) {
    const int j = basis_.basic()[i];
    if (j < 0 || !(square(z[j]) * whole_.units.variance[j] > least)) continue;
    if (std::isinf(z[j] > 0 ? p_.ub[j] : p_.lb[j])) continue;
    pushed.push_back(i);
    u[i] = z[j];
  }
  // Those would not be the multipliers of a solution that suits this.
  if (2 * length(pushed) > most_rows_) return;
  for (const int i : pushed) in_set_[i] = 1;
  rows_.insert(rows_.end(), pushed.begin(), pushed.end());
  reduced_.u = u(rows_);
}

std::optional<Derived> Substitution::derive() {
  if (hopeless_ || round_ == kMostRounds || length(rows_) > most_rows_ || !constants_.allFinite())
    return std::nullopt;
  const std::optional<MatrixView> slopes = basis_.gather(rows_, reduced_.slopes);
  if (!slopes) return std::nullopt;
  reduced_.row_lb = reduced_.row_ub = constants_(rows_);
  for (Index t = 0; t < length(rows_); ++t) {
    const int j = basis_.basic()[rows_[t]];
    if (j < 0) continue;
    reduced_.row_lb[t] -= p_.ub[j];
    reduced_.row_ub[t] -= p_.lb[j];
  }
  Start start;
  if (reduced_.u.size() > 0) start.u = {reduced_.u.data(), reduced_.u.size()};
  return Derived{problem_of(*slopes, reduced_.row_lb, reduced_.row_ub, reduced_.lb, reduced_.ub, reduced_.w,
                            reduced_.x0),
                 start, Derived::Effort::brief, true};
}

/// What fails here is left to the other stages, which also find any certificate.
std::optional<Outcome> Substitution::carry_back(Outcome outcome, Verifier& part) {
  const bool solved = outcome == Outcome::optimal || outcome == Outcome::unconfirmed;
  std::optional<Workers::Uninterrupted> after_halt;
  if (!solved) after_halt.emplace(whole_.workers);
  const Candidate& found = part.best();
  basis_.find_values(found.x, values_ = p_.b);
  ++round_;
  if (solved && add_violated() > 0) {
    reduced_.u.setZero(length(rows_));
    reduced_.u.head(found.u.size()) = found.u;
    return std::nullopt;
  }
  x_.resize(p_.size());
  x_(basis_.kept()) = found.x;
  restore(found.u);
  if (solved && confirm()) return Outcome::optimal;
  whole_.verifier.offer(x_, u_);
  return Outcome::stalled;
}

/// Returns how many limits are violated.
Index Substitution::add_violated() {
  std::vector<std::pair<double, int>> violated;
  for (int i = 0; i < p_.m; ++i) {
    const int j = basis_.basic()[i];
    if (j < 0) continue;
    const double miss = std::max(p_.lb[j] - values_[i], values_[i] - p_.ub[j]);
    if (miss > kNegligible * (std::abs(values_[i]) + std::abs(constants_[i])) && in_set_[i] == 0)
      violated.emplace_back(-square(miss) / whole_.units.variance[j], i);
  }
  hopeless_ = length(violated) > most_rows_;
  const Index count = hopeless_ ? 0 : std::min(length(violated), std::max(kFewestAdded, length(rows_)));
  std::partial_sort(violated.begin(), violated.begin() + count, violated.end());
  for (Index t = 0; t < count; ++t) {
    rows_.push_back(violated[t].second);
    in_set_[violated[t].second] = 1;
  }
  return length(violated);
}

/// Sets the basic variables and u.
void Substitution::restore(const Vector& multipliers) {
  const Indices& basic = basis_.basic();
  for (Index i = 0; i < p_.m; ++i) {
    if (basic[i] >= 0) x_[basic[i]] = values_[i];
  }
  u_.setZero(p_.m);
  for (Index t = 0; t < multipliers.size(); ++t) {
    const int j = basic[rows_[t]];
    u_[rows_[t]] = multipliers[t];
    if (j >= 0 && multipliers[t] != 0) x_[j] = multipliers[t] > 0 ? p_.ub[j] : p_.lb[j];
  }
  basis_.find_multipliers(u_);
}

bool Substitution::confirm() {
  Verifier& verifier = whole_.verifier;
  const std::optional<double> depth = verifier.double_depth();
  if (!depth || !std::isfinite(x_.sum() + u_.sum())) return false;
  BasisCorrector corrector(verifier.subject(), basis_, most_rows_);
  try {
    return verifier.refine(corrector, {p_, x_, u_}, *depth, kFaces) == Refined::confirmed;
  } catch (const Breakdown&) {
    return false;
  }
}

}  // namespace normsol
