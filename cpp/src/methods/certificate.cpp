#include "methods/certificate.hpp"

namespace normsol {
namespace {

/// Feasible problems whose solution lies far out leak more than this, and refining would only waste
/// factorisations.
constexpr double kWorthRefining = 1e-4;
/// The penalty on a leak. Each round divides the leak by about this, and the factor keeps some six digits.
constexpr double kPenalty = 1e10;
constexpr int kMostRounds = 10;

}  // namespace

bool Certifier::proves_infeasibility(const Vector& u) {
  if (c_.verifier.proves_infeasibility(u)) return true;
  leak_ = c_.verifier.leak();
  if (!(leak_ < std::min<double>(kWorthRefining, tried_at_ / 10))) return false;
  tried_at_ = leak_;
  try {
    return refine(u);
  } catch (const Breakdown&) {
    return false;
  }
}

/// Projects u on the subspace where A'u vanishes for each variable or row that has pointed at an absent
/// limit.
bool Certifier::refine(Vector u) {
  const Model& p = c_.model;
  Vector d = Vector::Zero(p.size());
  Vector z(p.size());
  Vector pushed(p.size());
  Vector rhs(p.m);
  Vector change(p.m);
  for (int round = 0; round < kMostRounds; ++round) {
    p.equations.multiply_transposed(u, z, c_.workers);
    for (Index j = 0; j < p.size(); ++j) {
      if (std::isinf(c_.verifier.corner(j, z[j])) && z[j] != 0) d[j] = kPenalty * c_.units.variance[j];
    }
    pushed = d.cwiseProduct(z);
    p.equations.multiply(pushed, rhs, c_.workers);
    c_.system.set(d, c_.units.row_size);
    c_.system.solve_roughly(rhs, change, z, kEpsilon * c_.units.row_norm(rhs));
    u -= change;
    if (c_.verifier.proves_infeasibility(u)) return true;
    if (!(c_.verifier.leak() < kInf)) return false;
    c_.monitor->checkpoint();
  }
  return false;
}

}  // namespace normsol
