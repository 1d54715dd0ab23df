// The distances' kernels against the standard library, and the three sources of columns against each other.
#include "api/streamed.hpp"
#include "support.hpp"

namespace normsol::testing {
namespace {

VectorView whole(const Vector& v) { return {v.data(), v.size()}; }

double clipped_curve(const Term& t, double z) {
  const double e = z / t.w;
  if (t.curve == Curve::line) return clip(t.x0 + e, t.lb, t.ub);
  if (t.curve == Curve::relative_line) return clip(t.x0 + std::abs(t.x0) * e, t.lb, t.ub);
  if (t.curve == Curve::exponential) return clip(t.x0 * std::exp(t.x0 > 0 ? e : -e), t.lb, t.ub);
  const double rate = std::abs(t.x0) * (t.ub - t.lb) / ((t.x0 - t.lb) * (t.ub - t.x0));
  return t.lb + (t.ub - t.lb) / (1 + std::exp(-rate * e) * (t.ub - t.x0) / (t.x0 - t.lb));
}

TEST(SystemOfCurves, ValuesSlopesAndObjectivesAgreeWithTheLibrary) {
  Random random(1);
  const Index n = 203;
  const Vector x0 = random.vector(n);
  const Vector w = random.vector(n, 0.5, 2);
  const Vector lb = x0 - random.vector(n, 0.1, 3);
  const Vector ub = x0 + random.vector(n, 0.1, 3);
  for (const Curve curve : {Curve::line, Curve::relative_line, Curve::exponential, Curve::logistic}) {
    for (const double size : {1e-4, 1.0, 30.0}) {
      const Vector z = size * random.vector(n);
      Dense out(n, 3);
      const BendingSums sums = kernels().bend({curve,
                                               Yield::values,
                                               n,
                                               {x0.data(), ~std::size_t{0}},
                                               {w.data(), ~std::size_t{0}},
                                               {lb.data(), ~std::size_t{0}},
                                               {ub.data(), ~std::size_t{0}},
                                               z.data(),
                                               z.data(),
                                               nullptr,
                                               {&out(0, 0), &out(0, 1), &out(0, 2), nullptr},
                                               0,
                                               0,
                                               1});
      double objective = 0;
      for (Index j = 0; j < n; ++j) {
        const Term term{curve, x0[j], w[j], lb[j], ub[j]};
        const double x = clipped_curve(term, z[j]);
        EXPECT_NEAR(out(j, 0), x, 1e-14 * (curve == Curve::exponential ? std::abs(x) * (1 + size) : 4));
        EXPECT_NEAR(out(j, 1), x == lb[j] || x == ub[j] ? 0 : term.variance(x), 1e-12);
        objective += term.value(x);
      }
      EXPECT_NEAR(sums.objective, objective, 1e-9 * objective);
    }
  }
}

/// A cube of 3 x 4 x 5, with a margin whose axes are out of order.
struct Cube {
  TableShape shape{{3, 4, 5}, {{0}, {2, 1}, {2}}};
  Dense A = Dense::Zero(28, 60);
  Vector x0, lb, ub, b;

  explicit Cube(Random& random) : x0(random.vector(60, 0.5, 2)), lb(x0 / 2), ub(1.4 * x0) {
    for (Index cell = 0; cell < 60; ++cell)
      A(cell / 20, cell) = A(3 + cell % 5 * 4 + cell / 5 % 4, cell) = A(23 + cell % 5, cell) = 1;
    b = A * x0.cwiseProduct(random.vector(60, 0.9, 1.39));
  }
};

TEST(SystemOfCurves, AMatrixATableAndBlocksGiveOneAnswer) {
  Random random(2);
  const Cube cube(random);
  for (const Distance distance : {Distance::squared, Distance::entropy, Distance::logit}) {
    Problem problem{{whole(cube.b), whole(cube.lb), whole(cube.ub), {}, whole(cube.x0)},
                    MatrixView::dense(28, 60, cube.A.data(), Layout::column_major),
                    distance};
    const Result stored = solve(problem);
    ASSERT_EQ(stored.status, Status::optimal);
    const Vector pull = cube.A.transpose() * vector_of(stored.u);
    for (Index j = 0; j < 60; ++j)
      EXPECT_NEAR(stored.x[j],
                  clipped_curve({curve_of(distance), cube.x0[j], 1, cube.lb[j], cube.ub[j]}, pull[j]), 1e-11);
    EXPECT_LE((cube.A * vector_of(stored.x) - cube.b).norm(), 1e-9);

    const Variables cells{curve_of(distance), problem.x0, {}, problem.lb, problem.ub};
    Vector x(60);
    EXPECT_EQ(solve_table(cube.shape, cells, problem, {}, {}, x.data()).status, Status::optimal);
    EXPECT_LE((x - vector_of(stored.x)).norm(), 1e-9);

    const auto block = [&](Index first, Index count) {
      const auto part = [&](const Vector& v) { return VectorView(v.data() + first, count); };
      return std::make_unique<Block>(
          MatrixView::dense(28, count, &cube.A(0, first), Layout::column_major),
          Variables{curve_of(distance), part(cube.x0), {}, part(cube.lb), part(cube.ub)});
    };
    const Exchange exchange = [&](const Vector& request) -> Vector {
      return block(0, 7)->answer(request) + block(7, 0)->answer(request) + block(7, 53)->answer(request);
    };
    const Result spread = solve_blocks(28, curve_of(distance), exchange, problem, {}, {});
    ASSERT_EQ(spread.status, Status::optimal);
    block(0, 60)->write(vector_of(spread.u), x.data(), nullptr);
    EXPECT_LE((x - vector_of(stored.x)).norm(), 1e-9);
  }
}

}  // namespace
}  // namespace normsol::testing
