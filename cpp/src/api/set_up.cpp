#include "api/set_up.hpp"

#include "linalg/given_matrix.hpp"
#include "problem/callers_terms.hpp"
#include "problem/options.hpp"

namespace normsol {

void report_start(const Problem& problem, const Options& options, Result& result) {
  check(options);
  const Index m = problem.A.rows;
  Model model;
  model.row_weights.read(problem.row_w, std::max<Index>(m, 0));
  const Index n = problem.A.cols + length(model.row_weights.soft);
  // The vectors need only the shape of A.
  const Indices no_entries(n + 1, 0);
  const Matrix shape(MatrixView::sparse(m, n, 0, no_entries.data(), nullptr, nullptr));
  model.load(shape, problem);
  check(options, model);

  result = {};
  result.method = options.method;
  for (auto* vector : {&result.x, &result.y, &result.h, &result.g}) make_room(*vector, n);
  for (Index j = 0; j < n; ++j) {
    result.x[j] = model.nearest(j);
    result.y[j] = model.term(j).gradient(result.x[j]);
    result.h[j] = std::max(0.0, -result.y[j]);
    result.g[j] = std::max(0.0, result.y[j]);
  }
  result.objective = result.dual_objective =
      model.unavoidable + model.excess(Vector::Map(result.x.data(), n));
  result.u.assign(m, 0);
  result.violation.resize(m);
  multiply_as_given(problem.A, result.x.data(), result.violation.data());
  for (Index i = 0; i < m; ++i) result.violation[i] = model.violation(i, result.violation[i]);
  result.residual = Vector::Map(result.violation.data(), m).norm();
  const auto multiply = [&](const double* x, double* y) { multiply_as_given(problem.A, x, y); };
  to_callers_terms(model, false, multiply, result);
}

}  // namespace normsol
