// Times one factorisation, and prints its floating-point operations and its best time. factor.py runs it.
//
//   factor_benchmark dense ORDER THREADS
//   factor_benchmark grid SIDE THREADS      the Laplacian of a cubic grid
#include <chrono>
#include <iostream>

#include "linalg/form.hpp"
#include "linalg/sparse_form.hpp"

namespace normsol {
namespace {

/// Columns of two entries that join the given pairs of rows, so that A A' is a graph's Laplacian.
struct Incidence {
  Indices starts{0}, rows;
  std::vector<double> values;

  void join(int first, int second) {
    rows.insert(rows.end(), {first, second});
    values.insert(values.end(), {1.0, -1.0});
    starts.push_back(static_cast<int>(rows.size()));
  }
};

void run(bool dense, int size, int threads) {
  const int order = dense ? size : size * size * size;
  Incidence graph;
  for (int i = 0; i < order; ++i) {
    for (int j = i + 1; dense && j < order; ++j) graph.join(i, j);
    for (int stride = 1; !dense && stride < order; stride *= size) {
      if (i / stride % size + 1 < size) graph.join(i, i + stride);
    }
  }
  const Matrix A(MatrixView::sparse(order, length(graph.starts) - 1, length(graph.rows), graph.starts.data(),
                                    graph.rows.data(), graph.values.data()));
  Workers workers;
  workers.begin(threads, nullptr);
  const Vector ones = Vector::Ones(order);
  std::optional<SparsePlan> plan = dense ? std::nullopt : plan_sparse(A, true, workers);
  const double flops = plan ? plan->elimination.flops : std::pow(order, 3) / 3;
  const std::unique_ptr<Form> form =
      plan ? std::make_unique<SparseForm>(A, ones, std::move(*plan)) : dense_form(A, false);
  Vector diagonal(order);
  const Vector weights = Vector::Ones(A.cols());
  form->assemble(weights.data(), diagonal, workers);

  constexpr int kLeastRuns = 5;
  double best = kInf;
  double total = 0;
  for (int runs = 0; runs < kLeastRuns || total < 1; ++runs) {
    const auto start = std::chrono::steady_clock::now();
    if (!form->factor(ones, workers)) throw std::runtime_error("the factorisation failed");
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    best = std::min(best, seconds);
    total += seconds;
  }
  std::cout << flops << ' ' << best << '\n';
}

}  // namespace
}  // namespace normsol

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv, argv + argc);
  if (words.size() != 4) throw std::invalid_argument("usage: factor_benchmark dense|grid SIZE THREADS");
  normsol::run(words[1] == "dense", std::stoi(words[2]), std::stoi(words[3]));
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
