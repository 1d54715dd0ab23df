#pragma once

#include "normsol/normsol.hpp"

namespace normsol {

/// `solve`, in the memory of a result whose values are no longer needed.
void solve_into(const Problem& problem, const Options& options, const Start& start, Result& result);

}  // namespace normsol
