// Each form of the linear system, against the matrix formed by Eigen.
#include "linalg/bit_order.hpp"
#include "linalg/sparse_form.hpp"
#include "linalg/system.hpp"
#include "support.hpp"

namespace normsol::testing {
namespace {

struct Harness {
  explicit Harness(Dense matrix, int threads = 1) : dense(std::move(matrix)) {
    workers.begin(threads, nullptr);
  }

  Vector solve(const Vector& d, const Vector& r, bool may_iterate = false) {
    Vector v(r.size());
    Vector z(d.size());
    const Vector e = Vector::Constant(r.size(), 1e-3);
    system.set(d, e, may_iterate);
    if (may_iterate) {
      system.solve(r, v, z, 1e-10);
    } else {
      system.solve_roughly(r, v, z, 0);
    }
    const Vector spread = dense.transpose() * v;
    EXPECT_LE((z - spread).norm(), 1e-8 * spread.norm());
    EXPECT_LE((dense * d.cwiseProduct(spread) + e.cwiseProduct(v) - r).norm(), 1e-7 * r.norm());
    return v;
  }

  Dense dense;
  OwnedMatrix stored = compressed(dense);
  Matrix A{stored.view()};
  Equations equations{&A, {}};
  Vector row_size = Vector::Ones(dense.rows());
  Workers workers;
  System system{equations, row_size, workers};
};

Dense banded(Random& random, Index rows, Index width) {
  Dense A = Dense::Zero(rows, 2 * rows);
  for (Index j = 0; j < A.cols(); ++j) {
    for (Index i = j / 2; i < std::min(rows, j / 2 + width); ++i) A(i, j) = random.uniform();
  }
  return A;
}

/// Solves with several sets of weights, so that updates are exercised too.
void expect_solves(Harness& harness, Random& random) {
  Vector d = random.vector(harness.dense.cols(), 0.5, 2);
  for (int round = 0; round < 3; ++round) {
    harness.solve(d, random.vector(harness.dense.rows()));
    for (Index j = round; j < d.size(); j += 9) d[j] = 0;
  }
}

TEST(System, EachFormIsChosenWhereItShouldBeAndSolves) {
  Random random(1);
  Dense with_long_columns = banded(random, 400, 2);
  with_long_columns.leftCols(3) = random.matrix(400, 3);
  const std::vector<std::pair<std::string, Dense>> cases{{"dense", random.matrix(20, 60, 0.3)},
                                                         {"dense", random.matrix(150, 400)},
                                                         {"thin", banded(random, 400, 2)},
                                                         {"supernodal", banded(random, 600, 30)},
                                                         {"augmented", with_long_columns}};
  for (const auto& [expected, matrix] : cases) {
    Harness harness(matrix);
    const std::optional<SparsePlan> plan = plan_sparse(harness.A, false, harness.workers);
    EXPECT_EQ(expected, !plan                                    ? "dense"
                        : !plan->long_columns.empty()            ? "augmented"
                        : plan->elimination.thin < matrix.rows() ? "supernodal"
                                                                 : "thin");
    expect_solves(harness, random);
  }
}

TEST(System, AnySplitOfTheColumnsGivesTheSameSolution) {
  Random random(6);
  for (const double density : {0.002, 0.004, 0.007}) {
    Dense dense = random.matrix(400, 600, density);
    dense.leftCols(2) = random.matrix(400, 2, 0.9);
    Harness harness(dense);
    const Vector d = random.vector(600, -1, 2).cwiseMax(0);
    const Vector r = random.vector(400);
    const Vector shift = Vector::Ones(400);
    const Dense normal = dense * d.asDiagonal() * dense.transpose();
    std::optional<SparsePlan> plan = plan_sparse(harness.A, false, harness.workers);
    ASSERT_TRUE(plan.has_value());
    for (const int longest_listed : {plan.value_or(SparsePlan()).longest_listed, 2, 0}) {
      SparsePlan split = plan.value_or(SparsePlan());
      split.longest_listed = longest_listed;
      const std::unique_ptr<Form> form = std::make_unique<SparseForm>(harness.A, shift, split);
      Vector diagonal(400);
      form->assemble(d.data(), diagonal, harness.workers);
      EXPECT_TRUE(diagonal.isApprox(normal.diagonal()));
      EXPECT_FALSE(form->factor(-shift, harness.workers));
      ASSERT_TRUE(form->factor(shift, harness.workers));
      Vector v = r;
      form->solve(v);
      EXPECT_LE((normal * v + v - r).norm(), 1e-9 * r.norm());
    }
  }
}

TEST(System, NewValuesOnTheSamePatternAreSeen) {
  Random random(8);
  Harness harness(banded(random, 400, 3));
  expect_solves(harness, random);
  harness.dense = harness.dense.cwiseProduct(random.matrix(400, 800)).eval();
  harness.stored = compressed(harness.dense);
  harness.system.replace_matrix(true);
  harness.A = Matrix(harness.stored.view());
  expect_solves(harness, random);
}

TEST(System, ThePivotedForm) {
  Random random(2);
  Harness harness(random.matrix(30, 70, 0.5));
  harness.system.prefer(System::Preference::pivoting);
  expect_solves(harness, random);
}

TEST(System, TheSupernodalFactorHasTheSameBitsOnAnyThreads) {
  Random random(3);
  const Dense A = random.matrix(900, 1500, 0.0035);
  const Vector d = random.vector(1500, 0.5, 2);
  const Vector r = random.vector(900);
  EXPECT_EQ(Harness(A, 1).solve(d, r), Harness(A, 4).solve(d, r));
}

TEST(System, AWellConditionedMatrixNeedsNoFactor) {
  Random random(4);
  Harness harness(random.matrix(900, 4000, 0.004));
  harness.solve(Vector::Ones(4000), random.vector(900), true);
  EXPECT_TRUE(harness.system.iterated());
}

/// Nodes with no links after the first make a graph too large for bits, and cost the check nothing.
void expect_plain_elimination(int linked, double density, int more) {
  Random random(5);
  const Dense links = random.matrix(linked, linked, density).cwiseAbs();
  Dense filled = links + links.transpose() + Dense::Identity(linked, linked);
  Pattern pattern;
  for (int j = 0; j < linked + more; ++j) {
    for (int i = 0; i < linked && j < linked; ++i) {
      if (filled(i, j) != 0) pattern.rows.push_back(i);
    }
    if (j >= linked) pattern.rows.push_back(j);
    pattern.starts.push_back(static_cast<int>(pattern.rows.size()));
  }
  const Elimination e = eliminate(pattern);
  for (int k = 0; k < pattern.order(); ++k) {
    const int node = e.original[k];
    if (node >= linked) continue;
    const Vector column = (filled.col(node).array() != 0).cast<double>();
    int parent = pattern.order();
    for (int i = 0; i < linked; ++i)
      parent = column[i] != 0 && i != node ? std::min(parent, e.position[i]) : parent;
    EXPECT_EQ(e.counts[k], column.sum());
    EXPECT_EQ(e.parent[k], parent == pattern.order() ? -1 : parent);
    filled += column * column.transpose();
    filled.row(node).setZero();
  }
}

TEST(System, TheTreeAndTheCountsAreThoseOfPlainElimination) {
  for (const int more : {0, kMostBitNodes}) {
    expect_plain_elimination(80, 0.02, more);
    expect_plain_elimination(129, 0.005, more);
    expect_plain_elimination(64, 0.2, more);
  }
}

}  // namespace
}  // namespace normsol::testing
