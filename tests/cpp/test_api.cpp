// The public interface, end to end.
#include "support.hpp"

namespace normsol::testing {
namespace {

Options with(Method method) {
  Options options;
  options.method = method;
  return options;
}

TEST(Api, EveryMethodSolvesTheBaseProblem) {
  Data data = base();
  for (const Method method : {Method::automatic, Method::newton, Method::primal_dual, Method::primal1,
                              Method::primal2, Method::mprimal1, Method::mprimal2, Method::dual}) {
    Options options = with(method);
    // Primal_1 nears an active bound too slowly for more digits.
    if (method == Method::primal1) options.tol = 1e-6;
    const Result result = solve(data.problem(), options);
    ASSERT_EQ(result.status, Status::optimal);
    EXPECT_LE((vector_of(result.x) - vector_of({2, 6, 5})).norm(), 10 * std::sqrt(options.tol));
    EXPECT_NEAR(result.u[0], 8, 1e-2);
    EXPECT_NEAR(result.objective, 24.5, 24.5 * 2 * options.tol);
    EXPECT_EQ(length(result.log), result.iterations);
  }
}

TEST(Api, EveryKindOfMethodProvesInfeasibility) {
  Data data = base(22.0001);
  for (const Method method : {Method::newton, Method::primal_dual, Method::primal2, Method::dual}) {
    expect_infeasible(data, solve(data.problem(), with(method)));
  }
}

TEST(Api, RandomProblemsMeetTheOptimalityConditions) {
  Random random(1);
  for (int k = 0; k < 120; ++k) {
    SCOPED_TRACE(k);
    const Index m = 1 + k * 7 % 40;
    Data data = random_problem(random, m, m + 1 + k % 30, k % 3 == 0 ? 1 : 0.2, k % 4 == 0 ? 0 : 0.5,
                               k % 5 == 0 ? 0.3 : 0);
    expect_optimal(data, solve(data.problem(k % 2 == 0)));
    expect_optimal(data, solve(data.problem(k % 2 == 1), with(Method::primal_dual)));
  }
}

TEST(Api, LargeProblemsOnSeveralThreads) {
  Random random(2);
  Options options;
  options.threads = 3;
  for (const double density : {1.0, 0.01}) {
    Data data = random_problem(random, density == 1 ? 300 : 700, 1200, density, 0, 0);
    for (const Method method : {Method::automatic, Method::primal_dual}) {
      options.method = method;
      expect_optimal(data, solve(data.problem(), options));
    }
  }
}

TEST(Api, ManyMoreRowsThanVariables) {
  Random random(3);
  Data data = random_problem(random, 900, 12, 1, 1, 0);
  for (const bool sparse : {false, true}) {
    expect_optimal(data, solve(data.problem(sparse)));
    expect_optimal(data, solve(data.problem(sparse), with(Method::primal_dual)));
  }
  data.A.row(7) = -data.A.row(800);
  data.row_lb[7] = 0.5 - data.row_lb[800];
  expect_infeasible(data, solve(data.problem()));
}

TEST(Api, TheClosestPointOfAnInfeasibleProblem) {
  Data data = base(25);
  Options options;
  options.closest = true;
  const Result result = solve(data.problem(), options);
  expect_infeasible(data, result);
  EXPECT_TRUE(result.closest_verified);
  EXPECT_EQ(result.x, (std::vector<double>{2, 10, 10}));
  EXPECT_EQ(result.violation, std::vector<double>{-3});
}

TEST(Api, LimitsAndTheCallbackEndASolve) {
  Data data = base();
  Options options = with(Method::primal_dual);
  options.max_iter = 2;
  EXPECT_EQ(solve(data.problem(), options).status, Status::iteration_limit);
  options.callback = [](const Iteration& row) { return row.iteration == 1; };
  EXPECT_EQ(solve(data.problem(), options).status, Status::stopped);
  options.time_limit = 0;
  const Result result = solve(data.problem(), options);
  EXPECT_EQ(result.status, Status::time_limit);
  EXPECT_EQ(result.x, (std::vector<double>{1, 2, 3}));
}

TEST(Api, ASolverFollowsUpdatesAndSurvivesRefusedOnes) {
  Random random(4);
  Data data = random_problem(random, 120, 200, 0.03, 0.3, 0.1);
  Solver solver(data.problem(true));
  expect_optimal(data, solver.solve());
  Problem bad = problem_of(data.sparse.view(), data.row_lb, data.row_ub, data.ub, data.lb, data.w, data.x0);
  EXPECT_THROW(solver.set_vectors(bad), std::invalid_argument);
  EXPECT_THROW(solver.set_problem(bad), std::invalid_argument);
  expect_optimal(data, solver.solve());

  data.x0 = random.vector(200);
  solver.set_vectors(
      problem_of(data.sparse.view(), data.row_lb, data.row_ub, data.lb, data.ub, data.w, data.x0));
  expect_optimal(data, solver.solve());
  Data other = random_problem(random, 120, 200, 0.5, 0, 0);
  solver.set_problem(other.problem());
  expect_optimal(other, solver.solve());
}

TEST(Api, ABatchGivesTheBitsOfSingleSolves) {
  Data data = base();
  const Problem shared = data.problem();
  Batch batch;
  batch.count = 500;
  batch.member = [&](Index k, Problem& problem, Start&) {
    problem = shared;
    problem.row_lb = problem.row_ub = 0.05 * static_cast<double>(k);
  };
  std::vector<Result> results(batch.count);
  batch.store = [&](Index k, const Result& result) { results[k] = result; };
  Options options;
  options.threads = 3;
  solve_batch(batch, options);
  for (Index k = 0; k < batch.count; ++k) {
    Problem problem;
    Start start;
    batch.member(k, problem, start);
    ASSERT_EQ(results[k].status, k <= 440 ? Status::optimal : Status::infeasible) << k;
    if (k <= 440) {
      EXPECT_EQ(results[k].x, solve(problem).x);
    }
  }
}

}  // namespace
}  // namespace normsol::testing
