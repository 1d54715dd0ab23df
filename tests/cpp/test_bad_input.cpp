// Bad input is refused by name, before anything is read out of range.
#include "support.hpp"

namespace normsol::testing {
namespace {

void expect_refusal(const Problem& problem, const std::string& words, const Options& options = {}) {
  try {
    solve(problem, options);
    ADD_FAILURE() << "accepted, though " << words;
  } catch (const std::invalid_argument& error) {
    EXPECT_NE(std::string(error.what()).find(words), std::string::npos) << error.what();
  }
}

TEST(BadInput, NoThreadsForAWideProblem) {
  Random random(1);
  Data data = random_problem(random, 1, 400'000, 1, 0, 0);
  Options options;
  options.threads = 0;
  expect_refusal(data.problem(), "threads", options);
}

TEST(BadInput, Values) {
  const auto spoiled = [](Vector Data::* vector, double value, const std::string& words) {
    Data data = base();
    (data.*vector)[1] = value;
    expect_refusal(data.problem(), words);
  };
  spoiled(&Data::x0, kNaN, "x0[1] is nan");
  spoiled(&Data::w, -1, "w[1] is -1");
  spoiled(&Data::lb, 11, "lb[1] = 11 exceeds ub[1] = 10");
  spoiled(&Data::ub, -1e20, "ub[1] is -1e+20");
  Data data = base();
  data.A(0, 2) = kInf;
  data.w[2] = 0;
  expect_refusal(data.problem(), "A[0, 2] is inf");
  expect_refusal(data.problem(true), "A[0, 2] is inf");
}

TEST(BadInput, Lengths) {
  Data data = base();
  Problem problem = data.problem();
  problem.w.size = 2;
  expect_refusal(problem, "w has 2 entries, but A has 3 columns");
}

TEST(BadInput, SparseIndices) {
  const auto refused = [](const Indices& starts, const Indices& indices, const std::string& words) {
    const std::vector<double> values(indices.size(), 1.0);
    Problem problem;
    problem.A = MatrixView::sparse(2, 2, length(indices), starts.data(), indices.data(), values.data());
    problem.b = 1.0;
    expect_refusal(problem, words);
  };
  refused({0, 1, 2}, {0, 2}, "A.indices[1] is 2");
  refused({0, 1, 2}, {-1, 0}, "A.indices[0] is -1");
  refused({0, 3, 2}, {0, 1}, "A.indptr[1] is 3");
  refused({0, 2, 1}, {0, 1}, "A.indptr[2] is 1");
  refused({1, 1, 2}, {0, 1}, "A.indptr[0] is 1");
}

TEST(BadInput, Options) {
  Data data = base();
  Options options;
  options.tol = 0;
  expect_refusal(data.problem(), "tol is 0", options);
  options = {};
  options.method = Method::primal1;
  data.ub[2] = kInf;
  expect_refusal(data.problem(), "ub[2] is infinite", options);
}

TEST(BadInput, AFactorThatCannotFitIsRefusedWithItsSize) {
  try {
    require_memory(4e15, "the factor");
    ADD_FAILURE();
  } catch (const OutOfMemory& error) {
    EXPECT_EQ(std::string(error.what()).rfind("the factor needs 4000000.0 GB", 0), 0U) << error.what();
  }
}

}  // namespace
}  // namespace normsol::testing
