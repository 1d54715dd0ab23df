// The quick test of optimality where a method can lend the factor of a face that has no ties.
//
// In units, let G hold the products of the active normals, r what their limits are missed by, and s what x
// lacks of x0 + A'u / w off its bounds. The face's solution is then within e = |s| + sum r_k sqrt(G^-1_kk) of
// x, and its multiplier k within e sqrt(G^-1_kk) of the given one. It is the solution if neither changes a
// sign or meets a limit.
#pragma once

#include "linalg/updated_ldlt.hpp"
#include "verify/subject.hpp"

namespace normsol {

/// One side of row `id`, or of the bounds of variable id - m. In units it says normal'y >= level.
struct Limit {
  int id;
  double sign, level;
};

/// Limits with independent normals, each of length 1 in units.
struct FactoredFace {
  std::vector<Limit> limits;
  std::vector<char> has;  ///< by id
  UpdatedLdlt factor;     ///< of G
};

/// Whether the candidate is within tol of the solution. All weights must be positive.
bool is_solution_on(const FactoredFace& face, const Subject& subject, const Candidate& c);

}  // namespace normsol
