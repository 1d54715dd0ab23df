// A matrix in the caller's own arrays: the checks of them, and reading them as they are.
#pragma once

#include "base/numbers.hpp"
#include "base/text.hpp"
#include "platform/workers.hpp"

namespace normsol {

inline bool is_dense(const MatrixView& A) {
  return A.layout == Layout::row_major || A.layout == Layout::column_major;
}

void check_shape(const MatrixView& A);
/// Returns whether the indices increase along each column or row.
bool check_indices(const MatrixView& A, Pacer pacer);

inline void require_finite_entry(Index i, Index j, double value) {
  if (!std::isfinite(value))
    refuse("A[", i, ", ", j, "] is ", std::isnan(value) ? kNaN : value, ", but must be finite");
}

/// Calls visit(i, j, value) for each stored entry of a sparse view.
template <class Visit>
void for_each_stored(const MatrixView& A, Pacer pacer, Visit visit) {
  const bool by_columns = A.layout == Layout::csc;
  for (Index outer = 0; outer < (by_columns ? A.cols : A.rows); ++outer) {
    pacer.advance(A.starts[outer + 1] - A.starts[outer]);
    for (int p = A.starts[outer]; p < A.starts[outer + 1]; ++p) {
      const Index inner = A.indices[p];
      visit(by_columns ? inner : outer, by_columns ? outer : inner, A.values[p]);
    }
  }
}

/// y = A x in one pass, with no copy of A in any layout. Refuses whatever `Matrix` would.
void multiply_as_given(const MatrixView& A, const double* x, double* y);

}  // namespace normsol
