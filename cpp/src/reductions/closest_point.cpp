#include "reductions/closest_point.hpp"

#include "linalg/terms.hpp"
#include "problem/parts.hpp"

namespace normsol {
namespace {

/// In the one problem that stands for both, the lightest violation outweighs the heaviest variable by this.
constexpr double kTieBreak = 1e80;
/// A share of its terms that no rounding explains, however amplified.
constexpr double kClearShare = 1e-6;
/// A bound is fixed if the pull on it is this share of its terms. Left free, its variable would be found from
/// rows that are all but dependent.
constexpr double kPressed = 2 * DataRounding::kShare;
/// What refinement may leave of a violation that is 0, as a share of the largest.
constexpr double kNoise = 1e-22;
/// Rounding parts dependent rows by up to some 1e-13 of their terms.
constexpr double kRoom = 1e-12;

}  // namespace

bool ClosestPoint::is_rounded() {
  DataRounding& rounding = whole_.verifier.subject().rounding;
  return rounding.in_matrix() && rounding.everywhere();
}

std::optional<Derived> ClosestPoint::derive() {
  const Model& p = whole_.model;
  const bool in_full = is_rounded() && step_ != Step::in_doubles;
  const Derived::Effort effort = in_full ? Derived::Effort::solvable_in_full : Derived::Effort::solvable;
  if (step_ == Step::violation || step_ == Step::in_doubles) {
    const Problem least = least_.problem(Vector::Zero(p.n), Vector::Ones(p.m));
    return Derived{least, {}, effort, false, {}};
  }
  if (step_ != Step::both) {
    const Problem face = problem_of(least_.matrix(), row_lb_, row_ub_, lb_, ub_, p.w, p.x0);
    return Derived{p.with_distance(face), {}, effort, true, {}};
  }
  const Vector heavy = Vector::Constant(p.m, kTieBreak / whole_.units.row_size.minCoeff());
  if (!heavy.allFinite() || p.is_curved()) return std::nullopt;
  return Derived{least_.problem(p.w, heavy), {}, Derived::Effort::solvable_in_full, false, {}, true};
}

std::optional<Outcome> ClosestPoint::carry_back(Outcome outcome, Verifier& part) {
  const Model& p = whole_.model;
  if (step_ == Step::in_doubles) {
    x_ = part.best().x.head(p.n);
    return Outcome::stalled;
  }
  if (step_ == Step::violation) violation_ = part.best().u;
  // So many digits can take the rounding of A for information, and go very far for a slightly smaller
  // violation.
  const bool strays =
      step_ == Step::both && is_rounded() && kClearShare * p.excess(part.best().x) > p.excess(x_);
  const bool solved = outcome == Outcome::optimal && !strays;
  if (solved && step_ != Step::violation && is_rounded() && outruns_rounding(part.best().terms)) {
    step_ = Step::in_doubles;
    return std::nullopt;
  }
  const bool near = outcome == Outcome::unconfirmed && step_ != Step::both;
  if (solved || near || step_ == Step::violation) x_ = part.best().x.head(p.n);
  if (step_ == Step::both || (step_ != Step::violation && solved)) return solved ? outcome : Outcome::stalled;
  if (step_ == Step::nearest && is_rounded()) {
    // The rows of least violation only touch the bounds and each other, and rounding may have parted them.
    row_lb_ -= room_;
    row_ub_ += room_;
    step_ = Step::with_room;
    return std::nullopt;
  }
  step_ = solved && (p.is_curved() || (!has_chain(part.best()) && !has_slope(part.best()))) ? Step::nearest
                                                                                            : Step::both;
  if (step_ == Step::nearest) describe_face(part.best());
  return std::nullopt;
}

/// Whether an exact row is violated by far less than another of its part, as happens along a chain of large
/// entries. The rounding of the large violation could then undo the small one.
bool ClosestPoint::has_chain(const Candidate& least) {
  const Model& p = whole_.model;
  const Parts parts(p, whole_.workers);
  Vector largest = Vector::Zero(p.m);
  for (Index i = 0; i < p.m; ++i)
    largest[parts.of_row[i]] = std::max(largest[parts.of_row[i]], std::abs(least.u[i]));
  for (Index i = 0; i < p.m; ++i) {
    const double share = std::abs(least.u[i]) / largest[parts.of_row[i]];
    if (share > kNoise && share < kClearShare && !whole_.verifier.subject().rounding.in_row(i)) return true;
  }
  return false;
}

/// Whether x has gone so far that the last place of A hides a conflict that was plain. It then follows the
/// rounding of dependent rows, and means nothing.
bool ClosestPoint::outruns_rounding(const Vector& terms) const {
  const Model& p = whole_.model;
  double dwarfed = 0;
  for (Index i = 0; i < p.m; ++i) {
    if (std::abs(violation_[i]) > DataRounding::kShare * terms[i]) return false;
    const double limit = std::min(std::abs(p.row_lb[i]), std::abs(p.row_ub[i]));
    if (limit < kRoom * terms[i]) dwarfed = std::max(dwarfed, limit);
  }
  return violation_.cwiseAbs().maxCoeff() < kClearShare * dwarfed;
}

/// Whether a row that is plainly violated pulls on a variable that could give way, and the other rows do not
/// hold it. Beside much heavier rows, such a pull passes for their rounding, though they hardly push at all.
bool ClosestPoint::has_slope(const Candidate& least) {
  const Model& p = whole_.model;
  const Vector pushes = least.u.cwiseAbs();
  const Vector plain = (pushes.array() > kRoom * least.terms.array()).select(pushes, 0);
  Vector pull(p.n);
  Vector terms(p.n);
  whole_.matrix.multiply_transposed(plain.data(), pull.data(), whole_.workers, Entry::absolute);
  whole_.matrix.multiply_transposed(pushes.data(), terms.data(), whole_.workers, Entry::absolute);
  for (Index j = 0; j < p.n; ++j) {
    const bool held = x_[j] == (least.z[j] > 0 ? p.ub[j] : p.lb[j]);
    if (pull[j] > 0 && !held && std::abs(least.z[j]) > kClearShare * terms[j]) return true;
  }
  return false;
}

/// All points of least violation give a violated row the same value, and share the bounds that A'v presses
/// on. Saying so leaves a set with an interior; saying so of a row that is only met would lose points.
void ClosestPoint::describe_face(const Candidate& least) {
  const Model& p = whole_.model;
  Vector Ax(p.m);
  Vector terms;
  room_.resize(p.m);
  Vector scratch(p.n);
  multiply_with_terms(whole_.matrix, x_, Ax, terms, scratch, whole_.workers);
  // A x keeps dependent rows in agreement. But x may be so large that it has no digits left, and then v
  // tells.
  for (Index i = 0; i < p.m; ++i) {
    const double limit = p.pushed_limit(i, least.u[i]);
    const double v = least.x[p.n + i];
    if (kLeastScale * terms[i] > std::abs(limit) + std::abs(v)) Ax[i] = limit - v;
    room_[i] = kRoom * (std::abs(Ax[i]) + std::abs(v) + std::min(terms[i], std::abs(limit) / kLeastScale));
  }
  const double largest = least.u.cwiseAbs().maxCoeff();
  const auto violated = least.u.array().abs() > DataRounding::kShare * largest;
  row_lb_ = violated.select(Ax, p.row_lb);
  row_ub_ = violated.select(Ax, p.row_ub);
  // Rounding in the rows that push hardest can give any other row a push of that share, in units.
  const auto units = whole_.units.row_size.array().sqrt();
  const auto pushes = least.u.array().abs();
  const auto slight = (kPressed * (pushes * units).maxCoeff() / units).max(kPressed * largest);
  const Vector noise = (pushes > 0).select(slight.min(kClearShare * (pushes + kClearShare * largest)), 0);
  Vector doubt(p.n);
  whole_.matrix.multiply_transposed(noise.data(), doubt.data(), whole_.workers, Entry::absolute);
  const auto pressed = least.z.head(p.n).array().abs() > doubt.array() &&
                       (x_.array() == p.lb.head(p.n).array() || x_.array() == p.ub.head(p.n).array());
  lb_ = pressed.select(x_, p.lb.head(p.n));
  ub_ = pressed.select(x_, p.ub.head(p.n));
}

}  // namespace normsol
