// What the bounds that borrow a method's factor have in common.
#pragma once

#include "base/numbers.hpp"

namespace normsol {

/// If the inverse of a matrix with a unit diagonal has entries above this, the factor's rounding could hide
/// larger ones.
constexpr double kMostAmplified = 1e8;

/// Four times the usual rounding error of a sum, as a share of its terms.
inline double most_sum_rounding(Index terms) {
  return kEpsilon * std::max(4.0, std::sqrt(static_cast<double>(terms)));
}

}  // namespace normsol
