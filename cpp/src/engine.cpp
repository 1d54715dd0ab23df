#include "engine.hpp"

#include "base/text.hpp"
#include "problem/callers_terms.hpp"
#include "problem/options.hpp"
#include "reductions/closest_point.hpp"
#include "reductions/rounded_apart.hpp"
#include "report.hpp"
#include "stages.hpp"

namespace normsol {
namespace {

Status reach_verdict(Attempt& attempt) {
  Status status = Status::inaccurate;
  try {
    const Outcome outcome = run_stages(attempt);
    if (outcome == Outcome::optimal) return Status::optimal;
    // If no solution was found, a narrow proof stands.
    if (attempt.space.verifier.conflict()) return Status::infeasible;
  } catch (const Halt& halt) {
    status = halt.status;
  }
  if (!attempt.space.is_streamed()) attempt.space.ensure_point();
  return status;
}

/// A limit ends the search at the best point so far.
template <class Search>
void find_closest(Attempt& attempt, Result& result) {
  const Method method = result.method;
  Search closest(attempt.space);
  bool verified = false;
  try {
    verified = solve_through(closest, attempt) == Outcome::optimal;
  } catch (const Halt&) {
    verified = false;
  }
  result.method = method;
  report_closest(attempt.space, closest.point(), verified, result);
}

}  // namespace

Engine::Engine(const Problem& problem, const Checkpoint& checkpoint)
    : columns_(problem, checkpoint), space_(columns_.added_to(problem), Model::Source::caller, checkpoint) {}

bool Engine::suits(const Problem& problem) {
  const Model& p = space_.model;
  if (!has_shape(problem.A)) {
    refuse("A has shape (", problem.A.rows, ", ", problem.A.cols, "), but must keep the shape (", p.m, ", ",
           p.n - p.residuals, ")");
  }
  next_model_.row_weights.read(problem.row_w, p.m);
  return next_model_.row_weights.soft == p.row_weights.soft;
}

void Engine::set_vectors(const Problem& problem, Checkpoint checkpoint) {
  const Workers::Scope scope(space_.workers, 1, std::move(checkpoint));
  derivative_is_set_ = false;
  next_model_.load(space_.matrix, problem);
  if (!Units::shared(space_.model, next_model_)) {
    next_units_.find(next_model_, space_.workers);
    std::swap(space_.units, next_units_);
  }
  if (space_.model.equations.slack_rows != next_model_.equations.slack_rows) space_.system.forget();
  std::swap(space_.model, next_model_);
}

void Engine::set_problem(const Problem& problem, const Checkpoint& checkpoint) {
  const Workers::Scope scope(space_.workers, 1, checkpoint);
  derivative_is_set_ = false;
  ResidualColumns columns(problem, checkpoint);
  Matrix matrix(columns.added_to(problem).A, &space_.workers);
  next_model_.load(matrix, problem);
  next_units_.find(next_model_, space_.workers);
  space_.system.replace_matrix(matrix.same_pattern(space_.matrix));
  space_.matrix = std::move(matrix);
  columns_ = std::move(columns);
  std::swap(space_.model, next_model_);
  std::swap(space_.units, next_units_);
  space_.model.equations.A = &space_.matrix;
}

void Engine::let_go() {
  space_.system.replace_matrix(!space_.matrix.is_sparse());
  space_.matrix = Matrix(MatrixView{});
}

void Engine::solve(const Options& options, const Start& start, Clock::time_point began, Result& result) {
  check(options);
  check(options, space_.model);
  Monitor monitor(options, began, result.log);
  const Session session(space_, options.threads, monitor);
  // Blocks have no stored matrix to fall back on, whose refinement alone can tell exact data from rounded.
  space_.verifier.reset(options.tol, space_.is_streamed() && space_.stream.local == nullptr);
  newton_.forget();
  derivative_is_set_ = false;
  Attempt attempt{space_, newton_, active_set_, options, start, result.method};
  const Product multiply = [this](const double* x, double* y) {
    space_.matrix.multiply(x, y, space_.workers);
  };
  Vector longer_start;
  if (space_.model.residuals > 0 && start.x.given()) {
    longer_start = with_residuals(space_.model, start.x, multiply);
    attempt.start.x = {longer_start.data(), longer_start.size()};
  }
  result.status = reach_verdict(attempt);
  report(space_, result);
  if (result.status == Status::infeasible && options.closest)
    (RoundedApart::suits(space_) ? find_closest<RoundedApart> : find_closest<ClosestPoint>)(attempt, result);
  to_callers_terms(space_.model, result.status == Status::optimal || result.closest_verified, multiply,
                   result);
  result.iterations = monitor.iterations();
  result.feasible_at = attempt.feasible_at;
  if (result.status == Status::optimal && !result.feasible_at) result.feasible_at = result.iterations;
  result.solve_time = monitor.seconds();
}

void Engine::differentiate(const Problem& problem, const Start& solution, std::optional<int> threads,
                           Checkpoint checkpoint, const std::function<void(Derivative&)>& work) {
  const Workers::Scope scope(space_.workers, threads, std::move(checkpoint));
  if (!derivative_) derivative_ = std::make_unique<Derivative>(space_);
  if (!derivative_is_set_) derivative_->set(problem, solution);
  derivative_is_set_ = true;
  work(*derivative_);
}

}  // namespace normsol
