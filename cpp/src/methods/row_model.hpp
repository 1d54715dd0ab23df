// Newton's step where few rows are inequalities: the maximum of the dual's quadratic model, in which each row
// takes the side that suits it. A step that fixed the sides beforehand would learn of them one pass at a
// time.
#pragma once

#include "columns/normal.hpp"
#include "problem/model.hpp"

namespace normsol {

/// `normal` must have a matrix. A multiplier that is to end at zero has du = -u exactly.
void solve_row_model(const Model& model, Normal& normal, const Vector& row_size, const Vector& e,
                     const Vector& u, const Vector& Ax, Vector& du);

}  // namespace normsol
