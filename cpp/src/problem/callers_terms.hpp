// A Model has only hard rows and finite weights. These translate between its terms and the caller's.
#pragma once

#include "problem/model.hpp"

namespace normsol {

/// Sets its second argument to the model's A times its first.
using Product = std::function<void(const double*, double*)>;

/// Checks the caller's first x, and adds the residual variables.
Vector with_residuals(const Model& model, const VectorView& start, const Product& multiply);

/// Rewrites a result of the model as one of the caller's problem. Unless x is `solved`, its residual
/// variables are not trusted to be the violations.
void to_callers_terms(const Model& model, bool solved, const Product& multiply, Result& result);

}  // namespace normsol
