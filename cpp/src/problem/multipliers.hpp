// The multipliers of the bounds, from x and its pull z = A'u.
#pragma once

#include "problem/distance.hpp"

namespace normsol {

/// Consecutive variables.
struct Solved {
  Curve curve;
  Index count;
  const double *x0, *w, *lb, *ub, *x, *z;
};

/// y = A'u - h + g is the gradient of the distance. Unless x is `confirmed`, a bound need not be reached to
/// have a multiplier.
void find_multipliers(const Solved& at, bool confirmed, double* y, double* h, double* g);

}  // namespace normsol
