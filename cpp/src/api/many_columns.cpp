#include "api/many_columns.hpp"

#include "api/streamed.hpp"
#include "engine.hpp"
#include "methods/summed_point.hpp"
#include "problem/options.hpp"

namespace normsol {
namespace {

/// A second try would begin its log and its limits again.
bool may_try(const Problem& problem, const Options& options) {
  const MatrixView& A = problem.A;
  const bool may_be_margins = problem.b.given() && A.stored > 0 && A.values != nullptr && A.values[0] == 1 &&
                              A.values[A.stored - 1] == 1;
  return SummedPoint::is_wide(problem.A.rows, problem.A.cols, may_be_margins) && !problem.row_w.given() &&
         problem.distance <= Distance::logit && options.method == Method::automatic && !options.callback &&
         !options.max_iter && !options.time_limit;
}

/// As SummedPoint::suits, from what can be seen without a model: rounded limits reach every row, or A is
/// level.
bool has_no_exact_part(const Matrix& A, const Model& rows) {
  Index rounded = 0;
  for (Index i = 0; i < rows.m; ++i)
    rounded +=
        static_cast<Index>(DataRounding::in(&rows.row_lb[i], 1) || DataRounding::in(&rows.row_ub[i], 1));
  if (rounded == rows.m || DataRounding::is_level(A)) return true;
  if (rounded == 0 || A.is_sparse()) return false;
  Vector column(rows.m);
  const int first = 0;
  A.gather(&first, 1, column.data(), rows.m);
  return (column.array() != 0).all();
}

}  // namespace

ShortCut::End ShortCut::solve_by_sums(Options options, const Start& start, Clock::time_point began,
                                      Result& result) {
  const Problem& problem = problem_;
  const Index n = problem.A.cols;
  const Variables variables{curve_of(problem.distance), problem.x0, problem.w, problem.lb, problem.ub};
  variables.require_length(n);
  if (Vector unused(start.x.given() ? n : 0); start.x.given()) read_finite("", start.x, n, "", 0, unused);
  check(options);
  options.closest = false;
  Engine engine(rows_alone(problem.A.rows, problem, options));
  Workers& workers = engine.workers();
  const Workers::Scope threads(workers, options.threads, options.poll);
  const Matrix& A = *(A_ = std::make_unique<Matrix>(problem.A, &workers));
  problem_.A = A.view();
  require_memory(8 * sizeof(double) * static_cast<double>(n), "the solver's workspace");
  StoredColumns columns(A, variables, workers);
  if (problem.distance == Distance::squared && !columns.has_only_ones() &&
      !(SummedPoint::is_wide(A.rows(), n, false) && has_no_exact_part(A, engine.model())))
    return End::unsuited;
  std::array<std::vector<double>, 4> vectors;
  auto& [x, y, h, g] = vectors;
  // The first touch of their pages costs as much as a few passes.
  workers.share(std::min(workers.parts(4 * static_cast<double>(n)), 4), 4,
                [&](int, Index first, Index count) {
                  for (Index k = first; k < first + count; ++k) make_room(vectors[k], n);
                });
  columns.set_output({x.data(), nullptr, y.data(), h.data(), g.data()});
  engine.take_columns({&columns, &columns, problem.distance == Distance::squared});
  engine.solve(options, {{}, start.u}, began, result);
  // The passes take a huge bound as it is, and a NaN in A shows only in x.
  if (result.status != Status::optimal || !(Vector::Map(x.data(), n).cwiseAbs().sum() < kAbsentLimit / 2))
    return End::failed;
  std::tie(result.x, result.y, result.h, result.g) =
      std::tuple(std::move(x), std::move(y), std::move(h), std::move(g));
  result.solve_time = std::chrono::duration<double>(Clock::now() - began).count();
  return End::solved;
}

ShortCut::End ShortCut::solve(const Options& options, const Start& start, Clock::time_point began,
                              Result& result) {
  if (!may_try(problem_, options)) return End::unsuited;
  try {
    return solve_by_sums(options, start, began, result);
  } catch (const std::invalid_argument&) {
    return End::unsuited;
  }
}

}  // namespace normsol
