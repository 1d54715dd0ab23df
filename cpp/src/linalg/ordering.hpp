// An order of elimination that keeps the fill small.
#pragma once

#include "linalg/symbolic.hpp"

namespace normsol {

/// The nodes by approximate minimum degree, with dense rows last, and then the open ones.
Indices minimum_degree(const Pattern& pattern, Pacer pacer);

}  // namespace normsol
