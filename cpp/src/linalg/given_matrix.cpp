#include "linalg/given_matrix.hpp"

#include <optional>

#include "linalg/kernels.hpp"

namespace normsol {
namespace {

/// Whether the indices increase along each column or row; or nothing, if any is out of range. Its loops have
/// no branch.
std::optional<bool> is_canonical(const MatrixView& A, Index outers, Index inners, Pacer& pacer) {
  const int* starts = A.starts;
  const int* indices = A.indices;
  int faults = 0;
  for (Index outer = 0; outer < outers; ++outer)
    faults += static_cast<int>(starts[outer + 1] < starts[outer]);
  const int stored = starts[outers];
  if (faults > 0 || stored > A.stored) return std::nullopt;
  if (stored == 0) return true;
  const auto last = static_cast<unsigned>(inners - 1);
  const auto signs_of = [last](unsigned index) { return index | (last - index); };
  unsigned signs = signs_of(indices[0]);
  int descents = 0;
  pacer.in_pieces(stored - 1, [&](Index first, Index end) {
    unsigned outside = 0;
    int count = 0;
    for (Index p = first; p < end; ++p) {
      outside |= signs_of(indices[p + 1]);
      count += static_cast<int>(indices[p + 1] <= indices[p]);
    }
    signs |= outside;
    descents += count;
  });
  pacer.in_pieces(outers, [&](Index first, Index end) {
    int excused = 0;
    for (Index outer = first; outer < end; ++outer) {
      const int p = starts[outer];
      if (p > 0 && p < starts[outer + 1]) excused += static_cast<int>(indices[p] <= indices[p - 1]);
    }
    descents -= excused;
  });
  return static_cast<int>(signs) >= 0 ? std::optional(descents == 0) : std::nullopt;
}

}  // namespace

void check_shape(const MatrixView& A) {
  if (A.rows < 0 || A.cols < 0 || A.rows > kMaxIndex || A.cols > kMaxIndex - A.rows) {
    refuse("A has shape (", A.rows, ", ", A.cols, "), but its rows and columns may number only ", kMaxIndex,
           " in all");
  }
  if (is_dense(A) && A.values == nullptr && A.rows * A.cols > 0) refuse("A has no values");
}

bool check_indices(const MatrixView& A, Pacer pacer) {
  const bool by_columns = A.layout == Layout::csc;
  const Index outers = by_columns ? A.cols : A.rows;
  const Index inners = by_columns ? A.rows : A.cols;
  const int* starts = A.starts;
  if (starts == nullptr || (A.stored > 0 && (A.indices == nullptr || A.values == nullptr))) {
    refuse("A is sparse, but lacks one of its three arrays");
  }
  if (starts[0] != 0) refuse("A.indptr[0] is ", starts[0], ", but must be 0");
  if (const std::optional<bool> increasing = is_canonical(A, outers, inners, pacer)) return *increasing;
  for (Index outer = 0; outer < outers; ++outer) {
    if (starts[outer + 1] < starts[outer] || starts[outer + 1] > A.stored) {
      refuse("A.indptr[", outer + 1, "] is ", starts[outer + 1], ", but must lie between ", starts[outer],
             " and the ", A.stored, " stored entries");
    }
    for (int p = starts[outer]; p < starts[outer + 1]; ++p) {
      const int index = A.indices[p];
      if (index < 0 || index >= inners) {
        refuse("A.indices[", p, "] is ", index, ", but A has ", inners, by_columns ? " rows" : " columns");
      }
    }
    pacer.advance(starts[outer + 1] - starts[outer]);
  }
  return false;
}

void multiply_as_given(const MatrixView& A, const double* x, double* y) {
  check_shape(A);
  std::fill_n(y, A.rows, 0.0);
  if (!is_dense(A)) {
    check_indices(A, Pacer());
    for_each_stored(A, Pacer(), [&](Index i, Index j, double value) {
      require_finite_entry(i, j, value);
      y[i] += value * x[j];
    });
    return;
  }
  const bool by_rows = A.layout == Layout::row_major;
  if (by_rows) {
    kernels().add_transposed(Entry::plain, A.cols, A.rows, A.values, A.cols, x, y);
  } else {
    kernels().add_product(Entry::plain, A.rows, A.cols, A.values, A.rows, x, y);
  }
  for (Index i = 0; i < A.rows; ++i) {
    if (std::isfinite(y[i])) continue;
    for (Index j = 0; j < A.cols; ++j)
      require_finite_entry(i, j, A.values[by_rows ? i * A.cols + j : i + j * A.rows]);
  }
}

}  // namespace normsol
