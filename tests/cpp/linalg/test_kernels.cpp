// Every version of the kernels that this processor runs, against Eigen, on sizes that leave partial tiles.
#include "linalg/double_double.hpp"
#include "linalg/kernels.hpp"
#include "platform/dispatch.hpp"
#include "support.hpp"

namespace normsol::testing {
namespace {

class Kernel : public ::testing::TestWithParam<InstructionSet> {
 protected:
  const Kernels& kernel = *GetParam().kernels;
  Random random{7};

  static Vector scratch(Index width) { return Vector((width + kTileRows + kTileCols) * width); }
};

TEST_P(Kernel, UpdateScattersTheLowerPart) {
  // The last is deep enough to be packed.
  for (const auto& [rows, depth] :
       {std::pair<Index, Index>{1, 13}, {3, 1}, {7, 13}, {10, 2}, {24, 13}, {33, 1}, {150, 13}, {151, 128}}) {
    for (const Index cols : {Index{1}, (rows + 1) / 2, std::min(rows, kPanelWidth)}) {
      const Dense a = random.matrix(rows, depth);
      const Vector d = random.vector(depth);
      Indices map(rows);
      for (int i = 0; i < rows; ++i) map[i] = i + i / 29 + std::min(i, 6) / 2;
      Dense c = Dense::Zero(map.back() + 1, map[cols - 1] + 1);
      Vector space = scratch(std::max(cols, depth));
      kernel.update({rows, cols, depth, a.data(), rows, d.data(), c.data(), c.rows(), map.data()},
                    space.data());
      const Dense expected = -a * d.asDiagonal() * a.transpose();
      for (Index j = 0; j < cols; ++j) {
        for (Index i = j; i < rows; ++i) ASSERT_NEAR(c(map[i], map[j]), expected(i, j), 1e-13);
      }
    }
  }
}

TEST_P(Kernel, APanelIsFactoredAndSolved) {
  for (const Index order : {1, 2, 5, 8, 9, 31, 128}) {
    const Dense root = random.matrix(order, order + 3);
    const Dense matrix = root * root.transpose();
    Dense panel = matrix;
    Vector d(order);
    Vector space = scratch(order);
    kernel.factor(order, order, panel.data(), order, d.data(), space.data());
    const Dense L = panel.triangularView<Eigen::UnitLower>();
    EXPECT_LE((L * d.asDiagonal() * L.transpose() - matrix).norm(), 1e-13 * matrix.norm());
    const Vector b = random.vector(order);
    Vector x = b;
    kernel.forward(order, order, panel.data(), order, x.data());
    x.array() /= d.array();
    kernel.backward(order, order, panel.data(), order, x.data());
    EXPECT_LE((matrix * x - b).norm(), 1e-9);
  }
}

TEST_P(Kernel, ATallPanelIsFactoredWithinItsOwnEntries) {
  for (const Index rows : {3, 12, 17, 38, 75, 301}) {
    for (const Index cols : {Index{1}, Index{2}, rows / 3, std::min(rows - 1, kPanelWidth)}) {
      const Dense root = random.matrix(rows, rows + 3);
      const Dense matrix = root * root.transpose();
      Dense panel = Dense::Constant(rows + 1, cols + 1, 7);
      panel.topLeftCorner(rows, cols) = matrix.leftCols(cols);
      Vector d(cols);
      Vector space = scratch(cols);
      kernel.factor(rows, cols, panel.data(), rows + 1, d.data(), space.data());
      const Dense L = panel.topLeftCorner(rows, cols).triangularView<Eigen::UnitLower>();
      EXPECT_LE((L * d.asDiagonal() * L.topRows(cols).transpose() - matrix.leftCols(cols)).norm(),
                1e-13 * matrix.norm());
      EXPECT_TRUE(panel.row(rows).isConstant(7, 0) && panel.col(cols).isConstant(7, 0));
    }
  }
}

TEST_P(Kernel, TheCallerKeepsItsSubnormalNumbers) {
  double a = 2;
  double d = 0;
  Vector space = scratch(1);
  kernel.factor(1, 1, &a, 1, &d, space.data());
  kernel.update({1, 1, 1, &d, 1, &d, &a, 1, nullptr}, space.data());
  const volatile double least = std::numeric_limits<double>::min();
  const volatile double quarter = least / 4;
  EXPECT_EQ(quarter * 4, least);
}

TEST_P(Kernel, SparseProductsKeepWhatADoubleDrops) {
  if (kernel.dot_columns_precisely == nullptr) GTEST_SKIP() << "no fused multiplication";
  // A = [1 + e, 0; -1, 3], and (1 + e)^2 = 1 + 2 e + e^2.
  constexpr double e = 0x1p-40;
  const Indices starts{0, 2, 3};
  const Indices rows{0, 1, 1};
  const std::vector<double> values{1 + e, -1, 3};
  const PreciseColumns A{2, starts.data(), rows.data(), values.data()};
  const std::vector<DoubleDouble> x{{1 + e, 0}, {1, e * e / 4}};
  std::vector<DoubleDouble> r{1 + 2 * e, 2 - e};
  std::vector<DoubleDouble> z{-2 * e, -3.0};
  kernel.subtract_columns_precisely(A, x.data(), r.data());
  kernel.dot_columns_precisely(A, x.data(), z.data());
  EXPECT_EQ(r[0].high + r[0].low, -e * e);
  EXPECT_EQ(r[1].high + r[1].low, -0.75 * e * e);
  EXPECT_EQ(z[0].high + z[0].low, 0.75 * e * e);
  EXPECT_EQ(z[1].high + z[1].low, 0.75 * e * e);
}

TEST_P(Kernel, TheTotalsOfVariablesThatAreAlike) {
  const Index n = 21;
  const Vector x0 = random.vector(n, -3, 3);
  const Vector zeros = Vector::Zero(n);
  const Vector w = Vector::Constant(kTileCols, 4);
  const Vector lb = Vector::Constant(kTileCols, -1);
  const Vector ub = Vector::Constant(kTileCols, 2);
  const BendingSums sums = kernel.bend({Curve::line,
                                        Yield::totals,
                                        n,
                                        {x0.data(), ~std::size_t{0}},
                                        {w.data(), 0},
                                        {lb.data(), 0},
                                        {ub.data(), 0},
                                        zeros.data(),
                                        zeros.data(),
                                        nullptr,
                                        {},
                                        2,
                                        3,
                                        1});
  const Eigen::ArrayXd t = x0.array() + 0.5;
  const Eigen::ArrayXd x = t.max(-1.0).min(2.0);
  const auto free = static_cast<double>((x == t).count());
  EXPECT_EQ(sums.free, free);
  EXPECT_EQ(sums.curvature, 9 * free / 4);
  EXPECT_NEAR(sums.objective, 2 * (x - x0.array()).square().sum(), 1e-13);
  EXPECT_LE(
      (Eigen::Vector4d::Map(sums.of) - Eigen::Vector4d(x.sum(), x.min(0.0).sum(), free / 4, n / 4.0)).norm(),
      1e-13);
}

TEST_P(Kernel, APullIsSplitAmongTheGradientAndTheBounds) {
  // At the upper bound, at the lower, between them, and held by its weight; three times, to fill a vector.
  const auto thrice = [](double a, double b, double c, double d) -> Vector {
    return Eigen::Vector4d(a, b, c, d).replicate(3, 1);
  };
  const Vector x0 = thrice(1, 1, 0, 1);
  const Vector w = thrice(2, 2, 2, kInf);
  const Vector lb = thrice(0, 0, -kInf, 0);
  const Vector ub = thrice(2, 2, 2, 2);
  const Vector x = thrice(2, 0, 1, 1);
  const Vector z = thrice(5, -6, 3, 7);
  const SolvedVariables at{12, x0.data(), w.data(), lb.data(), ub.data(), x.data(), z.data()};
  Dense found(12, 3);
  for (const double reach : {0, 1}) {
    kernel.split_pull(at, reach, &found(0, 0), &found(0, 1), &found(0, 2));
    EXPECT_EQ(found.col(0), thrice(2, -2, 2, 7));
    EXPECT_EQ(found.col(1), thrice(3, 0, reach, 0));
    EXPECT_EQ(found.col(2), thrice(0, 4, 0, 0));
  }
}

TEST_P(Kernel, AProductWithItsTerms) {
  const Dense a = random.matrix(21, 11);
  const Vector u = random.vector(21);
  Dense sums = Dense::Ones(11, 2);
  kernel.add_with_terms(21, 11, a.data(), 21, u.data(), &sums(0, 0), &sums(0, 1));
  EXPECT_LE((sums.col(0) - a.transpose() * u - Vector::Ones(11)).norm(), 1e-13);
  EXPECT_LE((sums.col(1) - a.cwiseAbs().transpose() * u.cwiseAbs() - Vector::Ones(11)).norm(), 1e-13);
}

TEST_P(Kernel, ProductsReadNothingBeyondTheirRows) {
  for (Index rows = 1; rows <= 21; ++rows) {
    const Index cols = 1 + rows % 11;
    Dense stored = random.matrix(rows + 1, cols);
    stored.row(rows).setConstant(kNaN);
    const Dense a = stored.topRows(rows);
    const Vector x = random.vector(cols);
    const Vector u = random.vector(rows);
    const std::vector<std::pair<Entry, Dense>> kinds{
        {Entry::plain, a}, {Entry::absolute, a.cwiseAbs()}, {Entry::squared, a.cwiseAbs2()}};
    for (const auto& [kind, matrix] : kinds) {
      Vector y = u;
      Vector z = x;
      kernel.add_product(kind, rows, cols, stored.data(), rows + 1, x.data(), y.data());
      kernel.add_transposed(kind, rows, cols, stored.data(), rows + 1, u.data(), z.data());
      EXPECT_LE((y - u - matrix * x).norm() + (z - x - matrix.transpose() * u).norm(), 1e-13);
    }
  }
}

TEST_P(Kernel, TheRowThatIsMissedMost) {
  constexpr Index kRoom = 136;
  for (Index rows = 1; rows <= kRoom; rows += 3) {
    Dense a = random.matrix(kRoom, 5);
    const Vector x = random.vector(5);
    Vector low = random.vector(kRoom, -2, 0);
    Vector high = random.vector(kRoom, 0, 2);
    Vector scale = random.vector(kRoom, 0.5, 2);
    scale.tail(kRoom - rows).setZero();
    high[0] = kInf;
    Vector expected = a * x;
    Index row = 0;
    const double most = (low - expected).cwiseMax(expected - high).cwiseProduct(scale).maxCoeff(&row);
    // A row with no limits and no scale has a miss of NaN.
    if (row != 0) std::tie(low[0], scale[0]) = std::pair(-kInf, 0.0);
    Vector values(kRoom);
    const LimitedRows limited{rows, 5, a.data(), kRoom, low.data(), high.data(), scale.data()};
    const Missed found = kernel.most_missed(limited, x.data(), 0, values.data());
    EXPECT_EQ(found.row, most > 0 ? row : -1);
    EXPECT_NEAR(found.miss, std::max(most, 0.0), 1e-14);
    EXPECT_LE((values - expected).head(rows).norm(), 1e-14);
    EXPECT_EQ(kernel.most_missed(limited, x.data(), found.miss, values.data()).row, -1);
  }
}

TEST_P(Kernel, AClippedPath) {
  const Index n = 19;
  const Vector scale = random.vector(n, 1, 2);
  const Vector z = random.vector(n);
  const Vector low = Vector::Constant(n, -0.5);
  const Vector high = Vector::Constant(n, kInf);
  Vector t = random.vector(n);
  Vector x = t.cwiseMax(low);
  const Vector moved = t + 0.5 * scale.cwiseProduct(z);
  const Vector expected_inside = (moved.array() >= -0.5).select(scale, 0);
  const ClippedPath path{n, scale.data(), z.data(), low.data(), high.data(), t.data(), x.data()};
  const PathSlope slope = kernel.slope(path, 0.5);
  EXPECT_NEAR(slope.change, z.dot(moved.cwiseMax(low) - x), 1e-14);
  EXPECT_NEAR(slope.curvature, z.cwiseAbs2().dot(expected_inside), 1e-14);
  Vector inside = Vector::Zero(n);
  EXPECT_EQ(kernel.advance(path, 0.5, inside.data()), (expected_inside.array() > 0).count());
  EXPECT_EQ(inside, expected_inside);
  EXPECT_LE((x - moved.cwiseMax(low)).norm(), 1e-15);
}

INSTANTIATE_TEST_SUITE_P(Available, Kernel, ::testing::ValuesIn(available_instruction_sets()),
                         [](const auto& set) { return std::string(set.param.name); });

}  // namespace
}  // namespace normsol::testing
