#include "problem/residual_columns.hpp"

#include <array>

namespace normsol {
namespace {

/// Measured: beyond so many rows, a fit is quicker with a sparse copy.
constexpr Index kFewRows = 24;
constexpr const char* kCopy = "the copy of A with its soft rows";

}  // namespace

ResidualColumns::ResidualColumns(const Problem& problem, const Checkpoint& checkpoint) {
  if (!problem.row_w.given()) return;
  const Workers workers(checkpoint);
  const Matrix A(problem.A, &workers);
  RowWeights weights;
  require_memory(static_cast<double>(A.rows()) * (sizeof(double) + sizeof(int)), "the weights of the rows");
  weights.read(problem.row_w, A.rows());
  if (weights.soft.empty()) return;
  Pacer pacer(&workers);
  // The zeros are stored if they no more than double the matrix, or are too few to matter.
  if (!A.is_sparse() && (length(weights.soft) <= A.cols() || A.rows() <= kFewRows)) {
    append_densely(A, weights.soft, pacer);
  } else {
    append_sparsely(A, weights.soft, pacer);
  }
}

void ResidualColumns::append_densely(const Matrix& A, const Indices& soft, Pacer& pacer) {
  const Index m = A.rows();
  const Index n = A.cols() + length(soft);
  const MatrixView& given = A.dense();
  const bool by_rows = given.layout == Layout::row_major;
  require_memory(static_cast<double>(m * n) * sizeof(double), kCopy);
  make_room(values_, m * n);
  const Index line = by_rows ? n : m;
  for (Index k = 0; k < (by_rows ? m : n); ++k) {
    const Index own = by_rows ? A.cols() : k < A.cols() ? m : 0;
    double* to = values_.data() + k * line;
    std::fill_n(std::copy_n(given.values + k * own, own, to), line - own, 0.0);
    pacer.advance(line);
  }
  Index j = A.cols();
  for (const int i : soft) values_[by_rows ? i * n + j++ : i + m * j++] = -1;
  view_ = MatrixView::dense(m, n, values_.data(), given.layout);
}

void ResidualColumns::append_sparsely(const Matrix& A, const Indices& soft, Pacer& pacer) {
  const Index most = A.entries() + length(soft);
  if (most > kMaxIndex)
    refuse("A with its soft rows needs ", most, " sparse entries, but 32-bit indices allow ", kMaxIndex);
  require_memory(static_cast<double>(most) * (sizeof(int) + sizeof(double)), kCopy);
  make_room(starts_, A.cols() + length(soft) + 1);
  make_room(rows_, most);
  make_room(values_, most);
  if (A.is_sparse()) {
    copy_columns(A, pacer);
  } else {
    compress_columns(A, pacer);
  }
  Index j = A.cols();
  for (const int i : soft) {
    const int p = starts_[j];
    rows_[p] = i;
    values_[p] = -1;
    starts_[++j] = p + 1;
  }
  view_ = MatrixView::sparse(A.rows(), j, starts_[j], starts_.data(), rows_.data(), values_.data());
}

void ResidualColumns::copy_columns(const Matrix& A, Pacer& pacer) {
  const SparseColumns& given = A.sparse();
  std::copy_n(given.starts, A.cols() + 1, starts_.data());
  pacer.in_pieces(A.entries(), [&](Index first, Index end) {
    std::copy(given.rows + first, given.rows + end, rows_.data() + first);
    std::copy(given.values + first, given.values + end, values_.data() + first);
  });
}

/// Gathers a few columns at a time to where they belong, and closes up their zeros while they are in cache.
void ResidualColumns::compress_columns(const Matrix& A, Pacer& pacer) {
  std::array<int, 16> columns{};
  const Index m = A.rows();
  int* rows = rows_.data();
  double* values = values_.data();
  int kept = starts_[0] = 0;
  for (Index first = 0; first < A.cols(); first += length(columns)) {
    const Index count = std::min(length(columns), A.cols() - first);
    std::iota(columns.begin(), columns.begin() + count, static_cast<int>(first));
    A.gather(columns.data(), count, values + kept, m);
    const double* from = values + kept;
    for (Index j = first; j < first + count; ++j) {
      for (int i = 0; i < m; ++i) {
        const double value = *from++;
        rows[kept] = i;
        values[kept] = value;
        kept += static_cast<int>(value != 0);
      }
      starts_[j + 1] = kept;
    }
    pacer.advance(count * m);
  }
}

}  // namespace normsol
