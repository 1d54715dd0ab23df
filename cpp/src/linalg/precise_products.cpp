#include "linalg/precise_products.hpp"

namespace normsol {
namespace {

using Numbers = std::vector<DoubleDouble>;

/// Numbers as the kernels take them.
class Halves {
 public:
  explicit Halves(const Numbers& numbers, Index size) : size_(size), parts_(2 * size) {
    for (Index i = 0; i < size; ++i) set(i, numbers[i]);
  }

  [[nodiscard]] DoubleDouble get(Index i) const { return {parts_[i], parts_[size_ + i]}; }
  void set(Index i, DoubleDouble value) {
    parts_[i] = value.high;
    parts_[size_ + i] = value.low;
  }
  PreciseSums from(Index i) { return {parts_.data() + i, parts_.data() + size_ + i}; }

 private:
  Index size_;
  Vector parts_;
};

/// The rows of a matrix that is stored by rows are the columns of its transpose.
template <class Dense, class Sparse>
void for_each_line(const Matrix& A, Pacer& pacer, Dense dense, Sparse sparse) {
  const auto lines = [&](const DenseBlock& block) {
    for (Index j = block.first; j < block.first + block.count; ++j) {
      pacer.advance(block.rows);
      dense(j, block);
    }
  };
  if (A.is_by_rows()) {
    lines({0, A.rows(), 0, A.cols(), A.dense().values});
    return;
  }
  const SparseColumns columns = A.sparse();
  A.in_pieces(0, A.cols(), lines, [&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j) {
      pacer.advance(1 + columns.count(j));
      for (int p = columns.starts[j]; p < columns.starts[j + 1]; ++p)
        sparse(columns.rows[p], j, columns.values[p]);
    }
  });
}

/// Adds to y each line, times its entry of x and the sign.
void combine_lines(const Matrix& A, double sign, const Numbers& x, Numbers& y, Pacer& pacer) {
  const Index size = A.is_by_rows() ? A.cols() : A.rows();
  Halves sums(y, size);
  const auto dense = [&](Index j, const DenseBlock& block) {
    DoubleDouble factor(sign * x[j].high, sign * x[j].low);
    if (factor.is_zero()) return;
    kernels().add_precisely(block.rows, block.column(j), {&factor.high, &factor.low},
                            sums.from(block.first_row));
  };
  for_each_line(A, pacer, dense, [&](Index i, Index j, double a) {
    DoubleDouble sum = sums.get(i);
    sum.accumulate(x[j], sign * a);
    sums.set(i, sum);
  });
  for (Index i = 0; i < size; ++i) y[i] = sums.get(i);
  for (DoubleDouble& sum : y) sum.settle();
}

/// Adds to each entry of y its line's product with x, times the sign.
void weigh_lines(const Matrix& A, double sign, const Numbers& x, Numbers& y, Pacer& pacer) {
  const Index size = A.is_by_rows() ? A.cols() : A.rows();
  Halves factors(x, size);
  for (Index i = 0; sign < 0 && i < size; ++i) factors.set(i, -x[i]);
  const auto dense = [&](Index j, const DenseBlock& block) {
    kernels().dot_precisely(block.rows, block.column(j), factors.from(block.first_row),
                            {&y[j].high, &y[j].low});
  };
  for_each_line(A, pacer, dense, [&](Index i, Index j, double a) { y[j].accumulate(factors.get(i), a); });
  for (DoubleDouble& sum : y) sum.settle();
}

/// Calls kernel(columns, first) on pieces of a sparse A, and settles the sums.
template <class Kernel>
void for_sparse_pieces(const Matrix& A, Numbers& sums, Pacer& pacer, Kernel kernel) {
  constexpr Index kColumnsAtOnce = 256;
  const SparseColumns all = A.sparse();
  for (Index first = 0; first < A.cols(); first += kColumnsAtOnce) {
    const Index count = std::min(kColumnsAtOnce, A.cols() - first);
    pacer.advance(count + all.starts[first + count] - all.starts[first]);
    kernel(PreciseColumns{count, all.starts + first, all.rows, all.values}, first);
  }
  for (DoubleDouble& sum : sums) sum.settle();
}

}  // namespace

void subtract_product(const Matrix& A, const Numbers& x, Numbers& r, Pacer pacer) {
  if (kernels().add_precisely == nullptr) return subtract_product<DoubleDouble>(A, x, r, pacer);
  if (A.is_mostly_dense()) return (A.is_by_rows() ? weigh_lines : combine_lines)(A, -1, x, r, pacer);
  for_sparse_pieces(A, r, pacer, [&](const PreciseColumns& columns, Index first) {
    kernels().subtract_columns_precisely(columns, x.data() + first, r.data());
  });
}

void add_transposed_product(const Matrix& A, const Numbers& u, Numbers& z, Pacer pacer) {
  if (kernels().add_precisely == nullptr) return add_transposed_product<DoubleDouble>(A, u, z, pacer);
  if (A.is_mostly_dense()) return (A.is_by_rows() ? combine_lines : weigh_lines)(A, 1, u, z, pacer);
  for_sparse_pieces(A, z, pacer, [&](const PreciseColumns& columns, Index first) {
    kernels().dot_columns_precisely(columns, u.data(), z.data() + first);
  });
}

}  // namespace normsol
