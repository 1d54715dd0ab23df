#include "methods/certifier.hpp"

namespace normsol {
namespace {

/// Feasible problems whose solution lies far out leak more than this, and refining would only waste
/// factorisations.
constexpr double kWorthRefining = 1e-4;
/// The penalty on a leak. Each round divides the leak by about this, and the factor keeps some six digits.
constexpr double kPenalty = 1e10;
constexpr int kMostRounds = 12;
/// The same in twice the precision, and the nanoseconds that one such factor may take.
constexpr double kPrecisePenalty = 1e24;
constexpr double kMostPreciseCost = 1e9;

Vector leading(const Ray& v) {
  return Vector::NullaryExpr(length(v), [&](Index i) { return v[i].high; });
}

}  // namespace

bool Certifier::proves_infeasibility(const Vector& u) {
  FarkasTest& farkas = space_.verifier.farkas();
  leak_ = farkas.leak(u);
  if (!(leak_ < kWorthRefining)) return false;
  Ray ray(u.begin(), u.end());
  if (farkas.proves(ray)) return true;
  if (!(leak_ < tried_at_ / 10)) return false;
  tried_at_ = leak_;
  try {
    return refine(std::move(ray));
  } catch (const Breakdown&) {
    return false;
  }
}

/// Projects u on the subspace where A'u vanishes for each variable or row that has pointed at an absent
/// limit. Doubles bring it near. If they cannot finish, as the rows are ill-conditioned, more digits do.
bool Certifier::refine(Ray u) {
  const Model& p = space_.model;
  FarkasTest& farkas = space_.verifier.farkas();
  const double noise = leak_ < 1 / kPenalty ? space_.units.multiplier_norm(leading(u)) / kPenalty : 0;
  Vector pinned = Vector::Zero(p.size());
  std::optional<Saddle<DoubleDouble>> saddle;
  Ray z;
  for (int round = 0; round < 2 * kMostRounds; ++round) {
    find_pull(space_.verifier.subject(), u, z);
    for (Index j = 0; j < p.size(); ++j) {
      // What all but vanishes is pinned now, or each round would find another that has changed sign.
      const bool slight = square(z[j].high) * space_.units.variance[j] < square(noise);
      const bool open = slight ? farkas.is_open(j, 1) || farkas.is_open(j, -1) : farkas.is_open(j, z[j].high);
      if (open && (slight || !z[j].is_zero())) pinned[j] = space_.units.variance[j];
    }
    if (!saddle) {
      project(pinned, z, u);
    } else if (!project_precisely(*saddle, pinned, u)) {
      return false;
    }
    const double leak = farkas.leak(leading(u));
    if (!(leak < kInf)) return false;
    if (farkas.proves(u)) return true;
    if (round + 1 >= kMostRounds && !(leak < 1 / kPenalty)) return false;
    if (round + 1 == kMostRounds) saddle.emplace(space_.matrix, space_.workers);
    space_.monitor->checkpoint();
  }
  return false;
}

/// `pinned` has the variance of each variable that is, and z = A'u.
void Certifier::project(const Vector& pinned, const Ray& z, Ray& u) {
  const Model& p = space_.model;
  const Vector d = kPenalty * pinned;
  Vector pushed = d.cwiseProduct(leading(z));
  Vector rhs(p.m);
  Vector change(p.m);
  p.equations.multiply(pushed, rhs, space_.workers);
  space_.system.set(d, space_.units.row_size);
  space_.system.solve_roughly(rhs, change, pushed, kEpsilon * space_.units.row_norm(rhs));
  for (Index i = 0; i < p.m; ++i) u[i] -= change[i];
}

/// Returns false if that would take too long.
bool Certifier::project_precisely(Saddle<DoubleDouble>& saddle, const Vector& pinned, Ray& u) {
  const Model& p = space_.model;
  Vector e = space_.units.row_size;
  for (Index j = p.n; j < p.size(); ++j) {
    if (pinned[j] > 0) u[p.slack_row(j)] = e[p.slack_row(j)] = 0;
  }
  const Vector h = (pinned.array() > 0).select((kPrecisePenalty * pinned).cwiseInverse(), 0);
  if (saddle.analyse(h) > kMostPreciseCost || !saddle.factor(e, h)) return false;
  Ray z;
  Ray change(p.m);
  find_pull(space_.verifier.subject(), u, z);
  saddle.solve(change, z);
  for (Index i = 0; i < p.m; ++i) u[i] -= change[i];
  return true;
}

}  // namespace normsol
