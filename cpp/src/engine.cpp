#include "engine.hpp"

#include "base/text.hpp"
#include "problem/options.hpp"
#include "reductions/closest_point.hpp"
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
  attempt.space.ensure_point();
  return status;
}

/// A limit ends the search at the best point so far.
void find_closest(Attempt& attempt, Result& result) {
  const Method method = result.method;
  ClosestPoint closest(attempt.space);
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

Engine::Engine(const Problem& problem, Checkpoint checkpoint)
    : space_(problem, Model::Source::caller, std::move(checkpoint)) {}

void Engine::set_vectors(const Problem& problem, Checkpoint checkpoint) {
  const Workers::Scope scope(space_.workers, 1, std::move(checkpoint));
  next_model_.load(space_.matrix, problem);
  if (!Units::shared(space_.model, next_model_)) {
    next_units_.find(next_model_, space_.workers);
    std::swap(space_.units, next_units_);
  }
  if (space_.model.equations.slack_rows != next_model_.equations.slack_rows) space_.system.forget();
  std::swap(space_.model, next_model_);
}

void Engine::set_problem(const Problem& problem, Checkpoint checkpoint) {
  const Workers::Scope scope(space_.workers, 1, std::move(checkpoint));
  if (problem.A.rows != space_.model.m || problem.A.cols != space_.model.n) {
    refuse("A has shape (", problem.A.rows, ", ", problem.A.cols, "), but must keep the shape (",
           space_.model.m, ", ", space_.model.n, ")");
  }
  Matrix matrix(problem.A, &space_.workers);
  next_model_.load(matrix, problem);
  next_units_.find(next_model_, space_.workers);
  space_.system.replace_matrix(matrix.same_pattern(space_.matrix));
  space_.matrix = std::move(matrix);
  std::swap(space_.model, next_model_);
  std::swap(space_.units, next_units_);
  space_.model.equations.A = &space_.matrix;
}

void Engine::solve(const Options& options, const Start& start, Clock::time_point began, Result& result) {
  check(options);
  Monitor monitor(options, began, result.log);
  const Session session(space_, options.threads, monitor);
  space_.verifier.reset(options.tol);
  newton_.forget();
  Attempt attempt{space_, newton_, options, start, result.method};
  result.status = reach_verdict(attempt);
  report(space_, result);
  if (result.status == Status::infeasible && options.closest) find_closest(attempt, result);
  result.iterations = monitor.iterations();
  result.feasible_at = attempt.feasible_at;
  if (result.status == Status::optimal && !result.feasible_at) result.feasible_at = result.iterations;
  result.solve_time = monitor.seconds();
}

}  // namespace normsol
