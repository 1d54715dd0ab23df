// The test of infeasibility for columns that are known only by their sums. It works in doubles, and so takes
// all the data as rounded: where A'u points at an absent bound, it must vanish but for the rounding of its
// terms.
#pragma once

#include "verify/farkas.hpp"

namespace normsol {

/// Tests the ray, and what can be made of it. A proof is left with `farkas`, and has no entries for
/// variables.
bool proves_by_sums(Subject& subject, Columns& columns, Vector ray, FarkasTest& farkas);

}  // namespace normsol
