// Every version of the kernels that this processor runs, against Eigen, on sizes that leave partial tiles.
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

TEST_P(Kernel, AProductWithItsTerms) {
  const Dense a = random.matrix(21, 11);
  const Vector u = random.vector(21);
  Dense sums = Dense::Ones(11, 2);
  kernel.add_with_terms(21, 11, a.data(), 21, u.data(), &sums(0, 0), &sums(0, 1));
  EXPECT_LE((sums.col(0) - a.transpose() * u - Vector::Ones(11)).norm(), 1e-13);
  EXPECT_LE((sums.col(1) - a.cwiseAbs().transpose() * u.cwiseAbs() - Vector::Ones(11)).norm(), 1e-13);
}

TEST_P(Kernel, Products) {
  const Dense a = random.matrix(21, 11);
  const Vector x = random.vector(11);
  const Vector u = random.vector(21);
  const std::vector<std::pair<Entry, Dense>> kinds{
      {Entry::plain, a}, {Entry::absolute, a.cwiseAbs()}, {Entry::squared, a.cwiseAbs2()}};
  for (const auto& [kind, matrix] : kinds) {
    Vector y = u;
    Vector z = x;
    kernel.add_product(kind, 21, 11, a.data(), 21, x.data(), y.data());
    kernel.add_transposed(kind, 21, 11, a.data(), 21, u.data(), z.data());
    EXPECT_LE((y - u - matrix * x).norm() + (z - x - matrix.transpose() * u).norm(), 1e-13);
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
