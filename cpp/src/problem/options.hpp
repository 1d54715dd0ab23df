#pragma once

#include "problem/model.hpp"

namespace normsol {

/// Throws if an option is out of its range.
void check(const Options& options);
/// Throws if the method cannot take the model's soft rows or its distance.
void check(const Options& options, const Model& model);

inline bool is_affine_scaling(Method method) { return method >= Method::primal1; }

}  // namespace normsol
