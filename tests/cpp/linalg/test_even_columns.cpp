// The products of columns that are all of one length, against Eigen's.
#include "linalg/even_columns.hpp"
#include "support.hpp"

namespace normsol::testing {
namespace {

/// Full rows, two margins of three categories, and more full rows.
Dense survey(Random& random, Index before, Index after, Index n) {
  Dense A = random.matrix(before + 6 + after, n);
  A.middleRows(before, 6).setZero();
  for (Index j = 0; j < n; ++j) A(before + j / 7 % 3, j) = A(before + 3 + j % 3, j) = 1;
  return A;
}

void expect_products(const Dense& A, Random& random) {
  const OwnedMatrix stored = compressed(A);
  const Matrix matrix(stored.view());
  const EvenColumns columns(matrix);
  EXPECT_EQ(columns.has_signs(), A.minCoeff() < 0);
  EXPECT_EQ(columns.has_only_ones(), (A.array() == 0 || A.array() == 1).all());
  const Index count = A.cols() - 3;
  const Vector x = random.vector(count);
  const Vector u = random.vector(A.rows());
  const Dense part = A.rightCols(count);
  const std::vector<std::pair<Entry, Dense>> kinds{
      {Entry::plain, part}, {Entry::absolute, part.cwiseAbs()}, {Entry::squared, part.cwiseAbs2()}};
  for (const auto& [kind, entries] : kinds) {
    Vector y = u;
    Vector z(count);
    columns.add_columns(3, count, x.data(), y.data(), kind);
    columns.dot_columns(3, count, u.data(), z.data(), kind);
    EXPECT_LE((y - u - entries * x).norm(), 1e-10);
    EXPECT_LE((z - entries.transpose() * u).norm(), 1e-10);
  }
  Indices listed(count);
  std::iota(listed.begin(), listed.end(), 3);
  Dense normal = Dense::Zero(A.rows(), A.rows());
  if (columns.add_products(listed.data(), count, x.data(), normal.data(), A.rows()))
    normal -= part * x.asDiagonal() * part.transpose();
  EXPECT_LE(Dense(normal.triangularView<Eigen::Lower>()).norm(), 1e-10);
}

TEST(EvenColumns, FullRowsMayLieOnEitherSide) {
  Random random(1);
  for (const Index before : {0, 1, 2}) {
    for (const Index after : {0, 1, 2, 3, 4}) expect_products(survey(random, before, after, 50), random);
  }
}

TEST(EvenColumns, OneOddColumnAmongManyIsNoticed) {
  Random random(2);
  for (const Index after : {0, 2}) {
    Dense A = survey(random, 0, after, 3002);
    A(3 + 3001 % 3, 3001) = -2;
    expect_products(A, random);
  }
  Dense A = survey(random, 0, 2, 3002);
  A.row(7).setZero();
  std::swap(A(6, 3001), A(7, 3001));
  expect_products(A, random);
}

}  // namespace
}  // namespace normsol::testing
