// Soft rows and derivatives through the public interface.
#include "support.hpp"

namespace normsol::testing {
namespace {

TEST(Api, ASolverTakesSoftRowsAndGivesThemUp) {
  Data data = base();
  Problem problem = data.problem();
  Solver solver(problem);
  solver.set_vectors_and_row_w(problem, 4.0);
  solver.set_vectors(problem);
  const Result soft = solver.solve();
  ASSERT_EQ(length(soft.x), 3);
  EXPECT_LE((vector_of(soft.x) - vector_of({2, 5, 4.5})).norm(), 1e-8);
  EXPECT_NEAR(soft.violation[0], -1.5, 1e-8);
  EXPECT_NEAR(soft.objective, 18.5, 1e-8);
  solver.set_vectors_and_row_w(problem, {});
  expect_optimal(data, solver.solve());
}

TEST(Api, DerivativesMatchDifferencesAndEachOther) {
  Random random(1);
  Options finely;
  finely.tol = 1e-13;
  for (int k = 0; k < 20; ++k) {
    SCOPED_TRACE(k);
    const bool tall = k % 4 == 3;
    Data data = random_problem(random, tall ? 150 : 6, 14, 0.7, 0.5, tall ? 0.3 : 0);
    const Vector row_w = Vector::NullaryExpr(data.A.rows(), [](Index i) { return i < 3 ? kInf : 2.0; });
    Problem problem = data.problem(k % 3 == 0);
    problem.row_w = {row_w.data(), row_w.size()};
    Solver solver(problem);
    EXPECT_THROW(solver.jvp({}), std::logic_error);
    const Vector x = vector_of(solver.solve(finely).x);

    const Vector change = random.vector(14);
    const Vector weights = random.vector(14);
    Changes changes;
    changes.x0 = {change.data(), change.size()};
    changes.A = problem.A;
    const Vector both = vector_of(solver.jvp(changes));
    const Gradients gradients = solver.vjp({weights.data(), weights.size()});
    const double of_A = vector_of(gradients.A).dot(Vector::Map(problem.A.values, length(gradients.A)));
    EXPECT_NEAR(weights.dot(both), vector_of(gradients.x0).dot(change) + of_A, 1e-9);

    changes.A.reset();
    const Vector dx = vector_of(solver.jvp(changes));
    data.x0 += 1e-6 * change;
    solver.set_vectors(problem);
    EXPECT_THROW(solver.vjp(1.0), std::logic_error);
    EXPECT_LE(((vector_of(solver.solve(finely).x) - x) / 1e-6 - dx).norm(), 1e-4);
  }
}

}  // namespace
}  // namespace normsol::testing
