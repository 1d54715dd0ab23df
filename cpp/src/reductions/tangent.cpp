#include "reductions/tangent.hpp"

#include "verify/sum_bound.hpp"

namespace normsol {
namespace {

/// A round leaves at least this share of the way to where the distance has no tangent.
constexpr double kShareLeft = 1e-3;
constexpr int kMostTangents = 200;

}  // namespace

Tangent::Tangent(Workspace& whole) : whole_(whole), p_(whole.model), w_(p_.n), x0_(p_.n) {
  whole.ensure_point();
  const Candidate& c = whole.verifier.best();
  x_ = c.x;
  const double least = (c.terms.array() > 0).select(c.terms, kInf).minCoeff();
  for (Index j = 0; j < p_.n; ++j) {
    const Term term = p_.term(j);
    const auto [down, up] = term.room(term.x0);
    const double margin = kEpsilon / kShareLeft * std::min({down, up, std::max(least, std::abs(x_[j]))});
    const auto [below, above] = term.room(x_[j]);
    if (!p_.is_fixed(j) && std::min(below, above) < margin &&
        term.variance(x_[j]) * term.w < kEpsilon * margin)
      x_[j] += below < above ? margin : -margin;
  }
}

std::optional<Derived> Tangent::derive() {
  if (++round_ > kMostTangents) return std::nullopt;
  for (Index j = 0; j < p_.n; ++j) {
    const Term term = p_.term(j);
    const double variance = term.variance(x_[j]);
    w_[j] = p_.is_fixed(j) ? 1 : 1 / variance;
    x0_[j] = term.curve == Curve::line ? term.x0 : x_[j] - variance * term.gradient(x_[j]);
  }
  if (!w_.allFinite() || !x0_.allFinite() || !(w_.array() > 0).all()) return std::nullopt;
  return Derived{problem_of(whole_.matrix.view(), p_.row_lb, p_.row_ub, p_.lb, p_.ub, w_, x0_),
                 {},
                 Derived::Effort::solvable_in_full,
                 false,
                 whole_.model.excess(x_) - w_.dot((x_ - x0_).cwiseAbs2()) / 2};
}

std::optional<Outcome> Tangent::carry_back(Outcome outcome, Verifier& part) {
  if (const std::optional<Conflict>& conflict = part.conflict(); conflict && outcome != Outcome::optimal)
    return judge_certificate(whole_, Vector::Map(conflict->certificate.data(), p_.m), true);
  const Candidate& c = part.best();
  if (outcome != Outcome::optimal) return Outcome::stalled;
  whole_.verifier.impose(c.x, c.u);
  if (agrees(c)) return whole_.verifier.confirm_as_equivalent() ? Outcome::optimal : Outcome::stalled;
  for (Index j = 0; j < p_.n; ++j) {
    const auto [down, up] = p_.term(j).room(x_[j]);
    const double next = clip(c.x[j], x_[j] - (1 - kShareLeft) * down, x_[j] + (1 - kShareLeft) * up);
    if (p_.term(j).variance(next) > 0) x_[j] = next;
  }
  return std::nullopt;
}

/// The tangent's solution is the distance's own for an x0 that differs by the gap between the line and the
/// curve.
bool Tangent::agrees(const Candidate& c) const {
  // Its verifier judged x by the point of contact too, which may be far larger.
  for (Index i = 0; i < p_.m; ++i) {
    const double miss = c.u[i] != 0 ? c.Ax[i] - p_.pushed_limit(i, c.u[i]) : p_.violation(i, c.Ax[i]);
    if (std::abs(miss) > kLeastScale * whole_.verifier.near() * c.terms[i]) return false;
  }
  const Vector leniency = find_leniency(c.terms, whole_.matrix.mean_row_length());
  Vector lenient(p_.n);
  whole_.matrix.multiply_transposed(leniency.data(), lenient.data(), whole_.workers, Entry::absolute);
  for (Index j = 0; j < p_.n; ++j) {
    const Term term = p_.term(j);
    const auto [down, up] = term.room(x_[j]);
    const double room = std::min(down, up);
    const double move = std::abs(c.x[j] - x_[j]);
    if (move == 0 || room == kInf) continue;
    const double gap = room * (std::expm1(move / room) - move / room);
    const double own = std::max(std::abs(c.x[j]), term.curve == Curve::logistic ? std::abs(term.x0) : 0);
    // What is zero, in rows that are all zero, has no scale at all.
    const double scale = lenient[j] > 0 ? 1 / lenient[j] : own == 0 ? kInf : own;
    if (!(gap <= kLeastScale * whole_.verifier.tol() * std::max(scale, own))) return false;
  }
  return true;
}

}  // namespace normsol
