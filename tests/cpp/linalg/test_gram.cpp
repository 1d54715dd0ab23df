// The updated factor, the Gram matrix and the products over dense blocks, against Eigen.
#include "linalg/gram.hpp"
#include "linalg/precise_products.hpp"
#include "support.hpp"

namespace normsol::testing {
namespace {

/// Whole columns, columns that fill a run of rows, and scattered ones.
Dense patchwork(Random& random, Index rows) {
  Dense A = random.matrix(rows, 70);
  A.block(0, 20, 3, 10).setZero();
  A.middleCols(40, 15) = random.matrix(rows, 15, 0.2);
  return A;
}

/// Calls check(matrix) for each way to store A.
template <class Check>
void in_each_layout(const Dense& A, const Check& check) {
  const Dense transposed = A.transpose();
  const OwnedMatrix sparse = compressed(A);
  check(Matrix(MatrixView::dense(A.rows(), A.cols(), A.data(), Layout::column_major)));
  check(Matrix(MatrixView::dense(A.rows(), A.cols(), transposed.data())));
  check(Matrix(sparse.view()));
}

TEST(SystemOfColumns, ProductsAndRowsAgreeInEachLayout) {
  Random random(1);
  const Dense A = patchwork(random, 37);
  const Vector x = random.matrix(70, 1, 0.5);
  const Vector u = random.vector(37);
  Workers workers;
  in_each_layout(A, [&](const Matrix& matrix) {
    Vector y(37);
    Vector z(70);
    matrix.multiply(x.data(), y.data(), workers);
    EXPECT_LE((y - A * x).norm(), 1e-13);
    matrix.multiply_transposed(u.data(), z.data(), workers, Entry::squared);
    EXPECT_LE((z - A.cwiseAbs2().transpose() * u).norm(), 1e-13);
    matrix.gather_row(2, z.data());
    EXPECT_TRUE(z == A.row(2).transpose());
  });
}

TEST(SystemOfColumns, PreciseProductsKeepThirtyDigits) {
  Random random(2);
  const Dense A = patchwork(random, 37);
  std::vector<DoubleDouble> x(70);
  for (DoubleDouble& entry : x) entry = DoubleDouble(random.uniform()) / 3;
  in_each_layout(A, [&](const Matrix& matrix) {
    std::vector<DoubleDouble> r(37, 1.0);
    std::vector<DoubleDouble> z(70, 1.0);
    subtract_product(matrix, x, r, Pacer());
    add_transposed_product(matrix, x, z, Pacer());
    for (Index i = 0; i < 37; ++i) {
      for (Index j = 0; j < 70; ++j) {
        r[i] += x[j] * A(i, j);
        z[j] -= x[i] * A(i, j);
      }
    }
    for (const DoubleDouble& left : r) EXPECT_LE(std::abs((left - 1).high), 1e-29);
    for (const DoubleDouble& left : z) EXPECT_LE(std::abs((left - 1).high), 1e-29);
  });
}

TEST(SystemOfColumns, TheGramMatrixAndItsFactorFollowColumnsThatComeAndGo) {
  Random random(3);
  const Dense A = patchwork(random, 601);
  Dense whole(601, 71);
  whole << A, -Vector::Unit(601, 5);
  const Vector s = random.vector(601, 0, 2);
  const Vector w = random.vector(71, 0, 1);
  const Dense H = whole.transpose() * s.asDiagonal() * whole + Dense(w.asDiagonal());
  Workers workers;
  const auto check = [&](const Matrix& matrix, bool sparse) {
    const Equations equations{&matrix, {5}};
    Gram gram(equations, w, sparse, workers);
    GramFactor factor(gram, 71);
    gram.restart(s);
    gram.add({70, 3, 45, 22, 9});
    gram.keep_only({22, 70, 45});
    Indices rest;
    for (int j = 0; j < 70; ++j) {
      if (gram.place(j) < 0) rest.push_back(j);
    }
    gram.add(rest);
    for (int j = 70; j >= 0; --j) ASSERT_TRUE(factor.add(j, H(j, j)));
    for (const Index position : {70, 0, 33, 33, 5}) factor.remove(position);
    const Dense part = H(factor.columns(), factor.columns());
    const Vector inverse = factor.inverse_diagonal(Pacer());
    for (const Index k : {0, 17, 65}) {
      Vector v = Vector::Unit(66, k);
      factor.solve(v.data());
      EXPECT_LE((part * v - Vector::Unit(66, k)).norm(), 1e-12);
      EXPECT_NEAR(inverse[k] / v[k], 1, 1e-12);
    }
  };
  in_each_layout(A, [&](const Matrix& matrix) {
    check(matrix, false);
    check(matrix, matrix.is_sparse());
  });
}

}  // namespace
}  // namespace normsol::testing
