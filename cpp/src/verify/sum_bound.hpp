// The test of optimality for columns that are known only by their sums.
//
// x(u) is the exact solution for limits that differ from the caller's by its residuals. The Newton step for
// those residuals, and for a random probe of the size of their rounding errors, says how far each entry may
// then be from the solution. One pass compares that with each entry's own scale.
#pragma once

#include "verify/error_bound.hpp"

namespace normsol {

/// The columns' last sum must have been at the candidate.
ErrorBound::Finding judge_by_sums(Subject& subject, const Candidate& c);

/// Sets Doubt::leniency: an entry that is far below the usual ones of its rows is judged at a share of those.
Vector find_leniency(const Vector& terms, double row_length);

}  // namespace normsol
