// The pipeline: validate, prepare, iterate, verify, report. One engine serves single solves, Solver and batches.
#pragma once

#include "methods/newton.hpp"

namespace normsol {

/// A view of a derived problem. The vectors may be longer than A needs.
Problem problem_of(const MatrixView& A, const Vector& row_lb, const Vector& row_ub, const Vector& lb, const Vector& ub,
                   const Vector& w, const Vector& x0);

class Engine {
 public:
  explicit Engine(const Problem& problem, Model::Source source = Model::Source::caller);
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  ~Engine() = default;

  /// These change nothing if they throw.
  void set_vectors(const Vectors& vectors);
  void set_problem(const Problem& problem);
  /// Makes the next solve independent of the earlier ones.
  void forget() { system_.forget(); }

  /// Fills `result`, whose memory is reused. Time counts from `began`.
  void solve(const Options& options, const Start& start, Clock::time_point began, Result& result);
  /// Solves on behalf of another engine, under its monitor. The verifier returned has a point, passing or not.
  const Verifier& solve_part(Monitor& monitor, const Options& options, const Start& start, Method& method);

 private:
  class Session;

  Status iterate(const Options& options, const Start& start, Result& result);
  Outcome run_methods(const Options& options, const Start& start, Result& result);
  std::optional<Outcome> settle_trivially();
  void ensure_point();
  bool read_start(const Start& start);
  Outcome run_newton_first(const Options& options, bool warm, Method& method);
  Outcome run_primal_dual(const Options& options, bool resume);
  void find_closest(const Options& options, Result& result);
  void report(Result& result) const;
  void report_point(const Vector& x, const Vector& Ax, Result& result) const;

  Workers workers_;
  Matrix matrix_;
  Model model_, next_model_;
  Units units_, next_units_;
  System system_{model_.equations, units_.row_size, workers_};
  Verifier verifier_{model_, units_, workers_};
  Context context_{model_, units_, workers_, system_, verifier_};
  Newton newton_{context_};
  Vector start_x_, start_u_;
  bool is_part_ = false;
};

}  // namespace normsol
