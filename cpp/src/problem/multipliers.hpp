// The multipliers of the bounds, from x and its pull z = A'u.
#pragma once

#include "problem/distance.hpp"

namespace normsol {

/// y = A'u - h + g is the gradient of the distance. Unless x is `confirmed`, a bound need not be reached to
/// have a multiplier.
void find_multipliers(Curve curve, SolvedVariables at, bool confirmed, double* y, double* h, double* g);

}  // namespace normsol
