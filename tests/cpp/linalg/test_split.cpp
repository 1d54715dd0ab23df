// The system in a part for each thread, against Eigen's sparse products.
#include <Eigen/SparseCore>

#include "linalg/split.hpp"
#include "linalg/system.hpp"
#include "support.hpp"

namespace normsol::testing {
namespace {

using Sparse = Eigen::SparseMatrix<double>;
using Shape = std::vector<Indices>;

Sparse matrix_of(Index rows, const Shape& columns, Random& random) {
  Sparse A(rows, length(columns));
  for (Index j = 0; j < A.cols(); ++j) {
    A.startVec(j);
    for (const int i : columns[j]) A.insertBack(i, j) = random.uniform();
  }
  A.finalize();
  return A;
}

MatrixView view_of(const Sparse& A) {
  return MatrixView::sparse(A.rows(), A.cols(), A.nonZeros(), A.outerIndexPtr(), A.innerIndexPtr(),
                            A.valuePtr());
}

/// The edges of a grid, whose nodes begin at `first`.
Shape mesh(int width, int height, int first = 0) {
  Shape columns;
  for (int k = 0; k < width * height; ++k) {
    if ((k + 1) % width != 0) columns.push_back({first + k, first + k + 1});
    if (k + width < width * height) columns.push_back({first + k, first + k + width});
  }
  return columns;
}

void expect_solution(Form& form, const Sparse& A, Workers& workers, Random& random) {
  const Vector d = random.vector(A.cols(), -1, 2).cwiseMax(0);
  const Vector shift = random.vector(A.rows(), 0.01, 0.1);
  const Vector r = random.vector(A.rows());
  Vector diagonal(A.rows());
  form.assemble(d.data(), diagonal, workers);
  EXPECT_TRUE(diagonal.isApprox(A.cwiseAbs2() * d));
  EXPECT_FALSE(form.factor(-shift, workers));
  ASSERT_TRUE(form.factor(shift, workers));
  Vector v = r;
  form.solve(v);
  EXPECT_LE((A * d.cwiseProduct(A.transpose() * v) + shift.cwiseProduct(v) - r).norm(), 1e-11 * r.norm());
}

/// Then again with other values, and on one thread.
void expect_split(Index rows, const Shape& columns, int threads) {
  Random random(threads);
  const Sparse first = matrix_of(rows, columns, random);
  Matrix A(view_of(first));
  Workers workers;
  const Workers::Scope scope(workers, threads, nullptr);
  const std::unique_ptr<Form> form = split_form(A, workers);
  ASSERT_NE(form, nullptr);
  expect_solution(*form, first, workers, random);
  const Sparse second = matrix_of(rows, columns, random);
  A = Matrix(view_of(second));
  form->reread();
  workers.end();
  expect_solution(*form, second, workers, random);
}

TEST(Split, AStripIsCutAcross) {
  Random random(1);
  const Sparse A = matrix_of(3000, mesh(6, 500), random);
  for (const int parts : {2, 3, 5}) {
    const Split split = find_split(Matrix(view_of(A)), parts, 100, Pacer()).value_or(Split());
    EXPECT_EQ(std::count(split.of_row.begin(), split.of_row.end(), Split::kShared), 6 * (parts - 1));
    for (int part = 0; part < parts; ++part) {
      const auto size = static_cast<double>(std::count(split.of_column.begin(), split.of_column.end(), part));
      EXPECT_NEAR(size * parts / static_cast<double>(A.cols()), 1, 0.05);
    }
  }
  EXPECT_FALSE(find_split(Matrix(view_of(A)), 2, 5, Pacer()).has_value());
}

TEST(Split, BandsAndMeshesOfEachOrdering) {
  for (const int threads : {2, 3, 4}) {
    expect_split(6000, mesh(1, 6000), threads);
    expect_split(4000, mesh(10, 400), threads);
  }
  expect_split(2500, mesh(50, 50), 2);
  // The shared rows fill more than one panel.
  expect_split(22500, mesh(150, 150), 2);
}

TEST(Split, PartsMayShareNothing) {
  Shape columns = mesh(41, 41);
  for (const Indices& column : mesh(40, 40, 1700)) columns.push_back(column);
  columns.emplace_back();
  expect_split(3400, columns, 2);
}

TEST(Split, LongRowsAreShared) {
  for (const int height : {500, 2000}) {
    Shape columns = mesh(5, height, 2);
    for (Index j = 0; j < length(columns); ++j) {
      if (j % 3 == 0) columns[j].insert(columns[j].begin(), static_cast<int>(j % 2));
      if (j % 50 == 0) columns[j].push_back(5 * height + 2);
    }
    expect_split(5 * height + 3, columns, 2);
  }
}

TEST(Split, ATangleOrOneThreadIsLeftWhole) {
  Random random(2);
  Shape columns;
  for (int j = 0; j < 9000; ++j) columns.push_back({j % 1500, static_cast<int>(random.uniform(1500, 3000))});
  Workers workers;
  const Workers::Scope scope(workers, 2, nullptr);
  EXPECT_EQ(split_form(Matrix(view_of(matrix_of(3000, columns, random))), workers), nullptr);
  workers.end();
  EXPECT_EQ(split_form(Matrix(view_of(matrix_of(2500, mesh(50, 50), random))), workers), nullptr);
}

}  // namespace
}  // namespace normsol::testing
