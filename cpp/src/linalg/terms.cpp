#include "linalg/terms.hpp"

#include "platform/memory.hpp"

namespace normsol {

void multiply_with_terms(const Matrix& A, const Vector& x, Vector& y, Vector& terms, Vector& scratch,
                         Workers& workers) {
  const Index m = A.rows();
  y.resize(m);
  terms.resize(m);
  if (A.is_by_rows()) {
    y.setZero();
    terms.setZero();
    workers.share(workers.parts(A.product_cost()), m, [&](int, Index first, Index count) {
      kernels().add_with_terms(A.cols(), count, A.dense().values + first * A.cols(), A.cols(), x.data(),
                               y.data() + first, terms.data() + first);
    });
    return;
  }
  if (A.is_mostly_dense() || A.is_sliced()) {
    scratch.head(A.cols()) = x.head(A.cols()).cwiseAbs();
    A.multiply(x.data(), y.data(), workers);
    A.multiply(scratch.data(), terms.data(), workers, Entry::absolute);
    return;
  }
  // A row's two sums lie side by side, so that one instruction adds to both.
  const int parts = workers.parts(A.product_cost());
  const Index ld = padded(m + 1);
  Eigen::Array2Xd sums = Eigen::Array2Xd::Zero(2, parts * ld);
  workers.share(parts, A.cols(), [&](int part, Index first, Index count) {
    const SparseColumns columns = A.sparse();
    double* own = sums.col(part * ld).data();
    for (Index j = first; j < first + count; ++j) {
      columns.with_column(j, [own, factor = x[j]](const int* rows, const double* values, auto length) {
        for (int p = 0; p < length; ++p) {
          const double term = values[p] * factor;
          Eigen::Array2d::Map(own + 2 * Index{rows[p]}) += Eigen::Array2d(term, std::abs(term));
        }
      });
    }
  });
  for (int part = 1; part < parts; ++part) sums.leftCols(m) += sums.middleCols(part * ld, m);
  y = sums.row(0).head(m);
  terms = sums.row(1).head(m);
}

}  // namespace normsol
