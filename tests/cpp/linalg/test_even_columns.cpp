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

/// Returns how many joint rows there were.
Index expect_products(const Dense& A, Random& random, int threads = 1) {
  const OwnedMatrix stored = compressed(A);
  const Matrix matrix(stored.view());
  Workers workers;
  const Workers::Scope scope(workers, threads, nullptr);
  const EvenColumns columns(matrix, workers);
  EXPECT_EQ(columns.has_signs(), A.minCoeff() < 0);
  EXPECT_EQ(columns.has_only_ones(), (A.array() == 0 || A.array() == 1).all());
  const Index count = A.cols() - 3;
  const Vector x = random.vector(count);
  const Vector u = random.vector(A.rows());
  const Dense part = A.rightCols(count);
  const std::vector<std::pair<Entry, Dense>> kinds{
      {Entry::plain, part}, {Entry::absolute, part.cwiseAbs()}, {Entry::squared, part.cwiseAbs2()}};
  for (const auto& [kind, entries] : kinds) {
    Vector y = Vector::Zero(columns.width());
    y.head(A.rows()) = u;
    Vector z(count);
    columns.add_columns(3, count, x.data(), y.data(), kind);
    columns.fold(y.data());
    columns.dot_columns(3, count, columns.widen(u).data(), z.data(), kind);
    EXPECT_LE((y.head(A.rows()) - u - entries * x).norm(), 1e-8);
    EXPECT_LE((z - entries.transpose() * u).norm(), 1e-10);
  }
  if (!columns.is_even()) return 0;
  Indices listed(count);
  std::iota(listed.begin(), listed.end(), 3);
  const Vector before = random.vector(A.cols());
  Vector weights = before;
  Vector d = before;
  d.tail(count) += x;
  Dense normal = Dense::Zero(A.rows(), A.rows());
  Pacer pacer;
  columns.add_products(listed.data(), count, d.data(), weights.data(), normal.data(), A.rows(), pacer);
  normal -= part * x.asDiagonal() * part.transpose();
  EXPECT_LE(Dense(normal.triangularView<Eigen::Lower>()).norm(), 1e-8);
  EXPECT_EQ(weights, d);
  return columns.width() - A.rows();
}

/// Margins of so many categories, drawn at random, between full rows.
Dense margins(Random& random, const Indices& levels, Index full, Index n) {
  const Index rows = std::accumulate(levels.begin(), levels.end(), Index{0});
  Dense A = random.matrix(rows + 2 * full, n);
  for (Index j = 0; j < n; ++j) {
    Index first = full;
    for (const int count : levels) {
      Index chosen = 0;
      auto own = A.col(j).segment(std::exchange(first, first + count), count);
      own.maxCoeff(&chosen);
      own = Vector::Unit(count, chosen);
    }
  }
  return A;
}

TEST(EvenColumns, SmallMarginsAreTakenTogether) {
  Random random(3);
  for (const Index full : {0, 1, 2}) {
    EXPECT_EQ(expect_products(margins(random, {2, 5, 8, 17, 50}, full, 4000), random), 80 + 850);
    EXPECT_EQ(expect_products(margins(random, {50, 17, 8, 5, 2}, full, 4000), random), 850 + 80);
    EXPECT_EQ(expect_products(margins(random, {1, 3, 40, 4, 4, 4, 3}, full, 400), random), 3 + 64);
    EXPECT_EQ(expect_products(margins(random, {30, 30}, full, 400), random), 0);
    EXPECT_EQ(expect_products(margins(random, Indices(14, 2), full, 5000), random), 1024 + 16);
  }
}

TEST(EvenColumns, ThreadsShareTheSurvey) {
  Random random(4);
  Dense A = margins(random, {3, 4, 2}, 1, 400'000);
  // A category that only the last thread sees.
  A.row(2) += A.row(1);
  A.row(1).setZero();
  A.col(A.cols() - 1).segment(1, 3) = Vector::Unit(3, 0);
  EXPECT_EQ(expect_products(A, random, 2), 24);
}

TEST(EvenColumns, PlacesMayShareRows) {
  Random random(5);
  Dense A = Dense::Zero(9, 2000);
  for (Index j = 0; j < A.cols(); ++j) {
    for (const Index step : {Index{0}, 1 + j % 2, 3 + j / 2 % 3, 6 + j / 6 % 3})
      A((j / 18 + step) % 9, j) = 1;
  }
  EXPECT_GT(expect_products(A, random), 0);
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
