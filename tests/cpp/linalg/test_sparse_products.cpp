// The layouts and patterns of a sparse matrix, against the dense matrix in Eigen.
#include "linalg/normal_pattern.hpp"
#include "linalg/normal_product.hpp"
#include "linalg/ordering.hpp"
#include "support.hpp"

namespace normsol::testing {
namespace {

/// With empty lines and full ones.
Dense uneven(Random& random, Index rows, Index cols, double density) {
  Dense A = random.matrix(rows, cols, density);
  A.row(rows / 2) = random.vector(cols);
  A.col(cols / 2) = random.vector(rows);
  A.row(0).setZero();
  A.col(cols - 1).setZero();
  return A;
}

TEST(Slices, GiveEachKindOfProduct) {
  Random random(1);
  Workers workers;
  workers.begin(3, nullptr);
  for (const auto& [rows, cols] : {std::pair<Index, Index>{3, 3}, {5, 70}, {131, 9}, {90, 4099}}) {
    const Dense dense = uneven(random, rows, cols, 0.2);
    const OwnedMatrix stored = compressed(dense);
    const Matrix A(stored.view());
    const Slices by_rows(A.sparse(), rows, cols, Slices::Lines::rows);
    const Slices by_columns(A.sparse(), rows, cols, Slices::Lines::columns);
    const std::vector<std::pair<Entry, Dense>> kinds{
        {Entry::plain, dense}, {Entry::absolute, dense.cwiseAbs()}, {Entry::squared, dense.cwiseAbs2()}};
    // Threads join in once there has been enough work.
    for (int round = 0; round < 8; ++round) {
      const Vector x = random.vector(cols);
      const Vector u = random.vector(rows);
      for (const auto& [kind, entries] : kinds) {
        Vector y = Vector::Constant(rows, kNaN);
        Vector z = Vector::Constant(cols, kNaN);
        by_rows.multiply(x.data(), y.data(), workers, kind);
        by_columns.multiply(u.data(), z.data(), workers, kind);
        ASSERT_TRUE(y.isApprox(entries * x, 1e-12));
        ASSERT_TRUE(z.isApprox(entries.transpose() * u, 1e-12));
      }
    }
  }
}

TEST(NormalProduct, TakesMarginsAndAnyOtherColumns) {
  Random random(2);
  Dense margins = Dense::Zero(12, 35);
  for (Index j = 0; j < 35; ++j) margins(j / 7, j) = margins(5 + j % 7, j) = 1;
  const Dense ones = (random.matrix(12, 35).array() > 0).cast<double>();
  Workers workers;
  for (const Dense& dense : {margins, ones, uneven(random, 12, 35, 0.3)}) {
    const OwnedMatrix stored = compressed(dense);
    const Matrix A(stored.view());
    NormalProduct product(A, dense.minCoeff() == 0);
    const Vector d = random.vector(35).cwiseMax(0);
    const Vector v = random.vector(12);
    Vector y(12);
    product.set(d.data());
    product.multiply(v, y, workers);
    EXPECT_EQ(product.columns(), (d.array() > 0).count());
    EXPECT_TRUE(y.isApprox(dense * d.asDiagonal() * dense.transpose() * v, 1e-12));
  }
}

TEST(NormalPattern, IsTheSameByBitsAndByRows) {
  Random random(3);
  const Index m = 150;
  const Dense dense = uneven(random, m, 200, 0.02);
  const OwnedMatrix stored = compressed(dense);
  const Matrix A(stored.view());
  Dense expected = Dense::Identity(m + 1, m + 1);
  Dense short_ones = dense.cwiseAbs();
  expected.col(m).head(m) = expected.row(m).head(m) = short_ones.col(100);
  short_ones.col(100).setZero();
  expected.topLeftCorner(m, m) += short_ones * short_ones.transpose();
  const NormalBits bits(A, 50, kInf, Pacer());
  ASSERT_TRUE(bits.is_complete());
  EXPECT_FALSE(NormalBits(A, m, 0.9 * m * m, Pacer()).is_complete());
  for (const NormalBits* source : {&bits, static_cast<const NormalBits*>(nullptr)}) {
    SparsePlan plan;
    plan.longest_short = 50;
    find_pattern(A, list_by_rows(A, Pacer()), source, plan, Pacer());
    ASSERT_EQ(plan.long_columns, Indices{100});
    Dense found = Dense::Zero(m + 1, m + 1);
    for (int k = 0; k <= m; ++k) {
      for (int p = plan.pattern.starts[k]; p < plan.pattern.starts[k + 1]; ++p)
        ++found(plan.pattern.rows[p], k);
    }
    EXPECT_EQ(found, (expected.array() != 0).cast<double>().matrix());
  }
}

TEST(Ordering, PutsHubsLast) {
  // Three hubs, each with sixty of the other nodes for neighbours.
  constexpr int kNodes = 1000;
  Pattern pattern;
  for (int k = 0; k < kNodes; ++k) {
    pattern.rows.push_back(k);
    for (int leaf = 3 + 60 * k; k < 3 && leaf < 63 + 60 * k; ++leaf) pattern.rows.push_back(leaf);
    if (k >= 3 && k < 183) pattern.rows.push_back((k - 3) / 60);
    pattern.starts.push_back(static_cast<int>(pattern.rows.size()));
  }
  Indices order = minimum_degree(pattern, Pacer());
  EXPECT_LT(*std::max_element(order.end() - 3, order.end()), 3);
  std::sort(order.begin(), order.end());
  for (int k = 0; k < kNodes; ++k) ASSERT_EQ(order[k], k);
}

}  // namespace
}  // namespace normsol::testing
