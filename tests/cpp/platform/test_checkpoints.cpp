// Each long stage has checkpoints in proportion to its work, and may be ended at any of them.
#include "linalg/form.hpp"
#include "linalg/ordering.hpp"
#include "linalg/sparse_form.hpp"
#include "support.hpp"

namespace normsol::testing {
namespace {

struct Enough : std::exception {};

/// Counts its checkpoints, and throws at the one numbered `last`.
struct Counter {
  Index count = 0;
  Index last = -1;
  Workers workers{[this] {
    if (++count == last) throw Enough{};
  }};

  Index take() { return std::exchange(count, 0); }
};

/// Random columns of four entries, whose factor fills in whatever the order.
OwnedMatrix heavy_fill(Index m) {
  OwnedMatrix A = OwnedMatrix::sparse(m, 2 * m, [&](auto visit) {
    Random random(1);
    for (Index k = 0; k < 8 * m; ++k)
      visit(static_cast<Index>(random.uniform(0, static_cast<double>(m))), k / 4, random.uniform());
  });
  A.sum_duplicates();
  return A;
}

/// A tall matrix of ones with more entries than several checkpoints are apart.
struct Tall {
  static constexpr Index kCols = 256, kPaces = 4, kRows = kPaces * Pacer::kSteps / kCols;

  std::vector<double> values = std::vector<double>(kRows * kCols, 1.0);
  Indices starts, columns;

  [[nodiscard]] MatrixView dense() const { return MatrixView::dense(kRows, kCols, values.data()); }
  MatrixView by_rows() {
    for (int i = 0; i <= kRows; ++i) starts.push_back(i * static_cast<int>(kCols));
    for (int p = 0; p < length(values); ++p) columns.push_back(p % static_cast<int>(kCols));
    return MatrixView::sparse(kRows, kCols, length(values), starts.data(), columns.data(), values.data(),
                              Layout::csr);
  }
};

TEST(Checkpoints, EachPassThatCopiesAHasThem) {
  Tall tall;
  Counter counter;
  const Matrix dense(tall.dense(), &counter.workers);
  EXPECT_EQ(dense.sparse_copy().view().stored, dense.entries());
  EXPECT_GE(counter.take(), 2 * Tall::kPaces);
  const Matrix converted(tall.by_rows(), &counter.workers);
  EXPECT_GE(counter.take(), 4 * Tall::kPaces);
  Indices every(Tall::kRows);
  std::iota(every.begin(), every.end(), 0);
  for (const Matrix* A : {&dense, &converted}) {
    EXPECT_EQ(A->select_rows(every).view().rows, Tall::kRows);
    EXPECT_GE(counter.take(), Tall::kPaces);
  }
}

TEST(Checkpoints, TheOrderingHasThemWithinAndIsNotChangedByThem) {
  const OwnedMatrix stored = heavy_fill(2000);
  const Pattern pattern = plan_sparse(Matrix(stored.view()), true, Workers()).value_or(SparsePlan()).pattern;
  ASSERT_EQ(pattern.order(), 2000);
  ASSERT_LT(length(pattern.rows), Pacer::kSteps);  // so that its copy has none
  Counter counter;
  const Indices order = minimum_degree(pattern, Pacer(&counter.workers));
  const Index count = counter.take();
  EXPECT_GE(count, 20);
  counter.last = count / 2;
  EXPECT_THROW(minimum_degree(pattern, Pacer(&counter.workers)), Enough);
  EXPECT_EQ(minimum_degree(pattern, Pacer()), order);
  EXPECT_EQ(counter.count, counter.last);
}

TEST(Checkpoints, AFormThatIsEndedAnywhereGivesTheSameAnswerLater) {
  const Index m = 1000;
  const OwnedMatrix stored = heavy_fill(m);
  const Matrix A(stored.view());
  const Vector ones = Vector::Ones(2 * m);
  const Vector shift = Vector::Ones(m);
  for (const bool dense : {false, true}) {
    Counter counter;
    const std::optional<SparsePlan> plan = plan_sparse(A, true, Workers());
    ASSERT_TRUE(plan.has_value());
    const auto make = [&] {
      return dense ? dense_form(A, false)
                   : std::make_unique<SparseForm>(A, shift, plan.value_or(SparsePlan()));
    };
    const auto solve = [&](Form& form) {
      Vector x(m);
      form.assemble(ones.data(), x, counter.workers);
      EXPECT_TRUE(form.factor(shift, counter.workers));
      form.solve(x);
      return x;
    };
    const Vector expected = solve(*make());
    const Index count = counter.take();
    EXPECT_GE(count, 2);
    for (counter.last = 1; counter.last <= count; counter.last *= 3, counter.count = 0) {
      const std::unique_ptr<Form> form = make();
      EXPECT_THROW(solve(*form), Enough);
      EXPECT_EQ(solve(*form), expected);
    }
  }
}

TEST(Checkpoints, ATimeLimitEndsTheSetUpWithThePointNearestToX0) {
  Tall tall;
  Problem problem;
  problem.A = tall.by_rows();
  problem.b = 6.0;
  problem.ub = 1.0;
  problem.x0 = 3.0;
  Options options;
  options.time_limit = 0;
  std::vector<Result> results{solve(problem, options)};
  options.threads = 1;
  solve_batch({2, [&](Index, Problem& member, Start&) { member = problem; },
               [&](Index, const Result& result) { results.push_back(result); }, nullptr},
              options);
  ASSERT_EQ(results.size(), 3);
  for (const Result& result : results) {
    EXPECT_EQ(result.status, Status::time_limit);
    EXPECT_EQ(result.x, std::vector<double>(Tall::kCols, 1));
    EXPECT_EQ(result.h, std::vector<double>(Tall::kCols, 2));
    EXPECT_EQ(result.violation, std::vector<double>(Tall::kRows, Tall::kCols - 6));
    EXPECT_EQ(result.objective, 2 * Tall::kCols);
  }
  tall.values.back() = kNaN;
  EXPECT_THROW(solve(problem, options), std::invalid_argument);
  tall.values.back() = 1;
  tall.columns.back() = Tall::kCols;
  EXPECT_THROW(solve(problem, options), std::invalid_argument);
}

TEST(Checkpoints, ASolverThatIsInterruptedInAnUpdateIsAsItWas) {
  Tall tall;
  Problem problem;
  problem.A = tall.dense();
  problem.row_lb = static_cast<double>(Tall::kCols);
  Solver solver(problem);
  problem.A = tall.by_rows();
  problem.row_lb = 0.0;
  const auto interrupt = [] { throw Enough{}; };
  EXPECT_THROW(Solver(problem, interrupt), Enough);
  EXPECT_THROW(solver.set_problem(problem, interrupt), Enough);
  EXPECT_NEAR(solver.solve().x[0], 1, 1e-7);
}

}  // namespace
}  // namespace normsol::testing
