#include "api/streamed.hpp"

#include "base/text.hpp"
#include "engine.hpp"

namespace normsol {

Problem rows_alone(Index count, const Vectors& rows, const Options& options) {
  if (options.method > Method::newton)
    refuse(R"(without a stored matrix, method must be "auto" or "newton")");
  if (options.closest) refuse(R"(without a stored matrix, there is no on_infeasible="closest")");
  if (count < 1) refuse("A has no rows");
  static constexpr std::int32_t kNoEntries = 0;
  Problem problem;
  problem.A = MatrixView::sparse(count, 0, 0, &kNoEntries, nullptr, nullptr);
  problem.b = rows.b;
  problem.row_lb = rows.row_lb;
  problem.row_ub = rows.row_ub;
  return problem;
}

Result solve_table(const TableShape& shape, const Variables& cells, const Vectors& rows,
                   const Options& options, const VectorView& start_u, double* x) {
  claim_thread_storage();
  const Clock::time_point began = Clock::now();
  Engine engine(rows_alone(shape.rows(), rows, options));
  TableColumns columns(shape, cells, engine.workers());
  columns.set_output({x});
  engine.take_columns({&columns, &columns});
  Result result;
  engine.solve(options, {{}, start_u}, began, result);
  return result;
}

Result solve_blocks(Index row_count, Curve curve, const Exchange& exchange, const Vectors& rows,
                    const Options& options, const VectorView& start_u) {
  claim_thread_storage();
  const Clock::time_point began = Clock::now();
  Engine engine(rows_alone(row_count, rows, options));
  BlockColumns columns(row_count, curve, exchange, engine.workers());
  engine.take_columns({&columns});
  Result result;
  engine.solve(options, {{}, start_u}, began, result);
  return result;
}

}  // namespace normsol
