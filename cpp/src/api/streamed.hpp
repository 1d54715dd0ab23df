// Problems whose columns are not stored as a matrix: the cells of a table, or blocks that are held elsewhere.
// These serve the bindings, and are not part of the C++ interface.
#pragma once

#include "columns/blocks.hpp"
#include "columns/table.hpp"

namespace normsol {

/// A problem with these rows and no columns. Refuses options that need a stored matrix.
Problem rows_alone(Index count, const Vectors& rows, const Options& options);

// `rows` gives b, or row_lb and row_ub. Weights must be positive. A result has no entries for the variables.
// Its status is `inaccurate` where only a stored matrix could settle the problem.

/// Writes a value for each cell to x.
Result solve_table(const TableShape& shape, const Variables& cells, const Vectors& rows,
                   const Options& options, const VectorView& start_u, double* x);

/// x is x(u), which the blocks can write.
Result solve_blocks(Index row_count, Curve curve, const Exchange& exchange, const Vectors& rows,
                    const Options& options, const VectorView& start_u);

}  // namespace normsol
