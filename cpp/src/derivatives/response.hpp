// How one variable of a solution follows its pull z = A'u, and its own data while z stays.
#pragma once

#include "problem/model.hpp"

namespace normsol {

/// An entry of a checked argument.
inline double entry_of(const VectorView& v, Index k, double otherwise) {
  return v.kind == VectorView::Kind::array ? v.data[k * v.stride] : v.given() ? v.value : otherwise;
}

/// Derivatives of x. A free variable of zero weight has an infinite slope, and its others are those of the
/// pull that it would leave over.
struct Response {
  double slope = 0;  ///< by z
  double x0 = 0, w = 0, lb = 0, ub = 0;
};

/// Whether `response_of` reads z for any variable.
bool needs_pull(const Model& model);
/// Of variable j, as the caller stated it.
Response response_of(const Problem& problem, Index j, double x, double z);

}  // namespace normsol
