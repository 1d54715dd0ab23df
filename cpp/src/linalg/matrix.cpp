#include "linalg/matrix.hpp"

#include "linalg/given_matrix.hpp"
#include "linalg/short_loops.hpp"
#include "linalg/sum_shares.hpp"

namespace normsol {
namespace {

/// Below this many rows, the dense code wins whatever the entries are.
constexpr Index kFewRows = 64;
/// Below this share of nonzeros, the sparse code wins even after the copy.
constexpr double kSparseShare = 0.04;
/// A call of a dense kernel pays for a column of this length.
constexpr int kLongColumn = 16;
/// With fewer entries the processor learns where each column ends, as it does if the length changes less than
/// once in so many. With more, slices would wait for memory, and take much of it. Well below that,
/// they also pay for long rows, whose sums in memory wait for each other.
constexpr Index kEntriesPerChange = 50;
constexpr Index kFewestSliced = 300;
constexpr Index kMostSliced = 1U << 18U;

template <Entry E>
void add_sparse(SparseColumns A, Index count, const double* x, double* y) {
  for (Index j = 0; j < count; ++j) {
    A.with_column(j, [y, factor = x[j]](auto... column) { add_column<E>(factor, y, column...); });
  }
}

template <Entry E>
void set_sparse_transposed(SparseColumns A, Index count, const double* u, double* z) {
  for (Index j = 0; j < count; ++j) {
    A.with_column(j, [u, to = z + j](auto... column) { *to = dot_column<E>(u, column...); });
  }
}

/// y += A x, where x begins at the block. Columns that x leaves out are not read, except by squares, which
/// must show a NaN in A.
void add_block(Entry kind, const DenseBlock& A, const double* x, double* y) {
  const bool skips = kind != Entry::squared && A.rows >= kLongColumn;
  for (Index j = 0; j < A.count;) {
    const Index first = j;
    while (j < A.count && !(skips && x[j] == 0)) ++j;
    if (j > first)
      kernels().add_product(kind, A.rows, j - first, A.column(A.first + first), A.rows, x + first,
                            y + A.first_row);
    ++j;
  }
}

}  // namespace

Matrix::Matrix(const MatrixView& view, const Workers* workers) : view_(view), workers_(workers) {
  check_shape(view);
  if (is_dense(view)) {
    if (better_sparse()) adopt(sparse_copy());
    return;
  }
  const Pacer pacer(workers);
  if (check_indices(view, pacer) && view.layout == Layout::csc) {
    sparse_ = {view.starts, view.indices, view.values};
    find_blocks();
    return;
  }
  OwnedMatrix copy =
      view.layout == Layout::csc
          ? OwnedMatrix::copy_of_columns(view, pacer)
          : OwnedMatrix::sparse(
                rows(), cols(), [&](auto visit) { for_each_stored(view, pacer, visit); }, pacer);
  copy.sum_duplicates(pacer);
  adopt(std::move(copy));
}

bool Matrix::better_sparse() const {
  if (rows() < kFewRows) return false;
  auto allowed = std::min(static_cast<Index>(kSparseShare * static_cast<double>(entries())), kMaxIndex);
  Pacer pacer(workers_);
  for (Index first = 0; first < entries() && allowed >= 0; first += rows()) {
    pacer.advance(rows());
    allowed -=
        std::count_if(view_.values + first, view_.values + first + rows(), [](double a) { return a != 0; });
  }
  return allowed >= 0;
}

void Matrix::adopt(OwnedMatrix copy) {
  copy_ = std::move(copy);
  const MatrixView own = copy_.view();
  sparse_ = {own.starts, own.indices, own.values};
  find_blocks();
}

void Matrix::find_blocks() {
  const SparseColumns A = sparse_;
  const Index n = cols();
  int long_columns = 0;
  for (Index j = 0; j < n; ++j) long_columns += static_cast<int>(A.count(j) >= kLongColumn);
  for (Index j = 0; j < n && long_columns > 0; ++j) {
    const int count = A.count(j);
    if (count < kLongColumn) continue;
    const int first_row = A.rows[A.starts[j]];
    if (A.rows[A.starts[j + 1] - 1] - first_row + 1 != count) continue;
    const auto extends = [&](const DenseBlock& block) {
      return block.first + block.count == j && block.first_row == first_row && block.rows == count;
    };
    if (blocks_.empty() || !extends(blocks_.back()))
      blocks_.push_back({j, 0, first_row, count, A.values + A.starts[j]});
    ++blocks_.back().count;
    in_blocks_ += count;
  }
}

OwnedMatrix Matrix::sparse_copy() const {
  return OwnedMatrix::sparse(
      rows(), cols(), [&](auto visit) { for_each(visit, Pacer(workers_)); }, Pacer(workers_));
}

OwnedMatrix Matrix::select_rows(const Indices& chosen) const {
  if (!is_sparse()) {
    const bool by_rows = view_.layout == Layout::row_major;
    return OwnedMatrix::dense(
        length(chosen), cols(),
        [&](Index k, Index j) {
          return view_.values[by_rows ? chosen[k] * cols() + j : chosen[k] + j * rows()];
        },
        Pacer(workers_));
  }
  Indices place(rows(), -1);
  for (int k = 0; k < length(chosen); ++k) place[chosen[k]] = k;
  return OwnedMatrix::sparse(length(chosen), cols(), [&](auto visit) {
    Pacer pacer(workers_);
    for (Index j = 0; j < cols(); ++j) {
      pacer.advance(sparse_.count(j));
      for (int p = sparse_.starts[j]; p < sparse_.starts[j + 1]; ++p) {
        if (place[sparse_.rows[p]] >= 0) visit(place[sparse_.rows[p]], j, sparse_.values[p]);
      }
    }
  });
}

int Matrix::column_length() const {
  if (!is_sparse() || cols() == 0) return 0;
  const SparseColumns A = sparse_;
  int odd = 0;
  for (Index j = 0, n = cols(); j < n; ++j) odd += static_cast<int>(A.count(j) != A.count(0));
  return odd == 0 ? A.count(0) : 0;
}

bool Matrix::same_pattern(const Matrix& other) const {
  if (!is_sparse() || !other.is_sparse()) return is_sparse() == other.is_sparse();
  return std::equal(sparse_.starts, sparse_.starts + cols() + 1, other.sparse_.starts) &&
         std::equal(sparse_.rows, sparse_.rows + entries(), other.sparse_.rows);
}

/// Where the share of a thread begins that would begin at column j if all columns cost the same.
Index Matrix::balanced(Index j) const {
  if (in_blocks_ == 0 || j == 0 || j == cols()) return j;
  const Index entry = entries() * j / cols();
  return std::lower_bound(sparse_.starts, sparse_.starts + cols(), entry) - sparse_.starts;
}

void Matrix::expect_products(bool many) const {
  if (many && !slices_weighed_ && slices_pay()) {
    row_slices_.emplace(sparse_, rows(), cols(), Slices::Lines::rows);
    column_slices_.emplace(sparse_, rows(), cols(), Slices::Lines::columns);
  }
  slices_weighed_ |= many;
  uses_slices_ = many && column_slices_;
}

bool Matrix::slices_pay() const {
  if (is_mostly_dense() || entries() < kFewestSliced || entries() > kMostSliced) return false;
  if (cols() > 2 * rows() && entries() <= kMostSliced / 4) return true;
  Index changes = 0;
  for (Index j = 1; j < cols(); ++j) changes += static_cast<Index>(sparse_.count(j) != sparse_.count(j - 1));
  return kEntriesPerChange * changes > entries();
}

void Matrix::multiply(const double* x, double* y, Workers& workers, Entry kind) const {
  if (uses_slices_ && row_slices_) return row_slices_->multiply(x, y, workers, kind);
  const Index m = rows();
  if (is_by_rows()) {
    std::fill_n(y, m, 0.0);
    workers.share(workers.parts(product_cost()), m, [&](int, Index first, Index count) {
      kernels().add_transposed(kind, cols(), count, view_.values + first * cols(), cols(), x, y + first);
    });
    return;
  }
  sum_shares(workers, product_cost(), cols(), {y, m}, partial_, [&](Index first, Index count, double* to) {
    const Index from = balanced(first);
    add_columns(from, balanced(first + count) - from, x + from, to, kind);
  });
}

void Matrix::multiply_transposed(const double* u, double* z, Workers& workers, Entry kind) const {
  if (uses_slices_ && column_slices_) return column_slices_->multiply(u, z, workers, kind);
  workers.share(workers.parts(product_cost()), cols(), [&](int, Index first, Index count) {
    const Index from = balanced(first);
    dot_columns(from, balanced(first + count) - from, u, z + from, kind);
  });
}

void Matrix::gather_row(Index i, double* to) const {
  const Index n = cols();
  if (is_by_rows()) {
    std::copy_n(view_.values + i * n, n, to);
    return;
  }
  for (Index j = 0; j < n; ++j) {
    if (const double* column = whole_column(j)) {
      to[j] = column[i];
      continue;
    }
    const int* end = sparse_.rows + sparse_.starts[j + 1];
    const int* found = std::lower_bound(sparse_.rows + sparse_.starts[j], end, i);
    to[j] = found != end && *found == i ? sparse_.values[found - sparse_.rows] : 0;
  }
}

const double* Matrix::whole_column(Index j) const {
  if (is_sparse()) return sparse_.count(j) == rows() ? sparse_.values + sparse_.starts[j] : nullptr;
  return is_by_rows() ? nullptr : view_.values + j * rows();
}

void Matrix::add_columns(Index first, Index count, const double* x, double* y, Entry kind) const {
  if (is_by_rows() || (!is_sparse() && rows() == 1)) {
    kernels().add_transposed(kind, count, rows(), view_.values + first, cols(), x, y);
    return;
  }
  const auto dense = [&](const DenseBlock& block) { add_block(kind, block, x + (block.first - first), y); };
  const auto sparse = [&](Index from, Index some) {
    const SparseColumns part{sparse_.starts + from, sparse_.rows, sparse_.values};
    if (kind == Entry::plain) add_sparse<Entry::plain>(part, some, x + (from - first), y);
    if (kind == Entry::absolute) add_sparse<Entry::absolute>(part, some, x + (from - first), y);
    if (kind == Entry::squared) add_sparse<Entry::squared>(part, some, x + (from - first), y);
  };
  in_pieces(first, count, dense, sparse);
}

void Matrix::dot_columns(Index first, Index count, const double* u, double* z, Entry kind) const {
  if (is_by_rows() || (!is_sparse() && rows() == 1)) {
    std::fill_n(z, count, 0.0);
    kernels().add_product(kind, count, rows(), view_.values + first, cols(), u, z);
    return;
  }
  const auto dense = [&](const DenseBlock& A) {
    double* to = z + (A.first - first);
    std::fill_n(to, A.count, 0.0);
    kernels().add_transposed(kind, A.rows, A.count, A.values, A.rows, u + A.first_row, to);
  };
  const auto sparse = [&](Index from, Index some) {
    const SparseColumns part{sparse_.starts + from, sparse_.rows, sparse_.values};
    if (kind == Entry::plain) set_sparse_transposed<Entry::plain>(part, some, u, z + (from - first));
    if (kind == Entry::absolute) set_sparse_transposed<Entry::absolute>(part, some, u, z + (from - first));
    if (kind == Entry::squared) set_sparse_transposed<Entry::squared>(part, some, u, z + (from - first));
  };
  in_pieces(first, count, dense, sparse);
}

void Matrix::add_listed_columns(Index first, const int* places, Index count, const double* x, double* y,
                                Entry kind) const {
  for (Index k = 0; k < count; ++k) {
    sparse_.with_column(first + places[k], [=, factor = x[places[k]]](auto... column) {
      if (kind == Entry::plain) add_column<Entry::plain>(factor, y, column...);
      if (kind == Entry::absolute) add_column<Entry::absolute>(factor, y, column...);
      if (kind == Entry::squared) add_column<Entry::squared>(factor, y, column...);
    });
  }
}

void Matrix::gather(const int* columns, Index count, double* to, Index ld) const {
  const Index m = rows();
  const Index n = cols();
  if (is_sparse()) {
    std::fill_n(to, count * ld, 0.0);
    for (Index k = 0; k < count; ++k) {
      for (int p = sparse_.starts[columns[k]]; p < sparse_.starts[columns[k] + 1]; ++p)
        to[sparse_.rows[p] + k * ld] = sparse_.values[p];
    }
    return;
  }
  if (view_.layout == Layout::column_major) {
    for (Index k = 0; k < count; ++k) std::copy_n(view_.values + columns[k] * m, m, to + k * ld);
    return;
  }
  constexpr Index kLine = 8;  // rows that fill one cache line of `to`
  Index i = 0;
  for (; i + kLine <= m; i += kLine) {
    for (Index k = 0; k < count; ++k) {
      const double* from = view_.values + i * n + columns[k];
      for (Index p = 0; p < kLine; ++p) to[i + p + k * ld] = from[p * n];
    }
  }
  for (; i < m; ++i) {
    for (Index k = 0; k < count; ++k) to[i + k * ld] = view_.values[i * n + columns[k]];
  }
}

void Matrix::require_finite() const { for_each(require_finite_entry); }

}  // namespace normsol
