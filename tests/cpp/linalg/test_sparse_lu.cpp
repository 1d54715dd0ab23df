// The sparse LU factor, against the matrix that it stands for.
#include "linalg/sparse_lu.hpp"
#include "support.hpp"

namespace normsol::testing {
namespace {

/// Of all the columns, and a slack column for row 1.
std::optional<SparseLu> factor_all(const Dense& dense, double budget = 1e9) {
  const OwnedMatrix stored = compressed(dense);
  const Matrix A(stored.view());
  Indices columns(dense.cols() + 1);
  std::iota(columns.begin(), columns.end(), 0);
  return SparseLu::factor({&A, {1}}, columns, Vector::Ones(dense.rows()), budget, Pacer());
}

Dense independent(Random& random, Index rows, Index cols, double density) {
  Dense A = random.matrix(rows, cols, density);
  for (Index j = 0; j < cols; ++j) A(rows - 1 - j, j) += 3;
  return A;
}

void expect_divides(const SparseLu& lu, const Dense& dense, Random& random) {
  const Index m = dense.rows();
  Dense B = Dense::Identity(m, m);
  Index pivots = 0;
  for (Index i = 0; i < m; ++i) {
    const int j = lu.pivots()[i];
    pivots += static_cast<Index>(j >= 0);
    if (j == dense.cols()) B.col(i) = -Vector::Unit(m, 1);
    if (j >= 0 && j < dense.cols()) B.col(i) = dense.col(j);
  }
  EXPECT_EQ(pivots, dense.cols() + 1);
  const Vector r = random.vector(m);
  Vector x = r;
  Vector y = r;
  lu.solve(x.data());
  lu.solve_transposed(y.data());
  EXPECT_LE((B * x - r).norm(), 1e-11 * x.norm());
  EXPECT_LE((B.transpose() * y - r).norm(), 1e-11 * y.norm());
}

TEST(SparseLu, DividesByTheColumnsAndTheSpareRows) {
  Random random(1);
  for (const double density : {0.0, 0.02, 0.1, 1.0}) {
    for (const Index cols : {1, 30, 78}) {
      const Dense dense = independent(random, 80, cols, density);
      const std::optional<SparseLu> lu = factor_all(dense);
      EXPECT_TRUE(lu.has_value());
      if (lu) expect_divides(*lu, dense, random);
    }
  }
}

TEST(SparseLu, RefusesDependentColumnsAndTooMuchWork) {
  Random random(2);
  Dense dense = independent(random, 40, 30, 0.2);
  EXPECT_TRUE(factor_all(dense).has_value());
  EXPECT_FALSE(factor_all(dense, 100).has_value());
  dense.col(7) = 0.3 * dense.col(3) - 0.7 * dense.col(20);
  EXPECT_FALSE(factor_all(dense).has_value());
  dense.col(7).setZero();
  EXPECT_FALSE(factor_all(dense).has_value());
}

}  // namespace
}  // namespace normsol::testing
