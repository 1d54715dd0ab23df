// Holds the caller's problem between solves, runs the stages on it, and reports. One engine serves single
// solves, Solver and batches.
#pragma once

#include "derivatives/derivative.hpp"
#include "methods/dual_active_set.hpp"
#include "methods/newton.hpp"
#include "problem/residual_columns.hpp"

namespace normsol {

class Engine {
 public:
  /// A long set-up calls `checkpoint`, which may throw.
  explicit Engine(const Problem& problem, const Checkpoint& checkpoint = nullptr);

  [[nodiscard]] bool has_shape(const MatrixView& A) const {
    return A.rows == model().m && A.cols == model().n - model().residuals;
  }
  /// Whether the problem has the same soft rows; if not, it needs another engine. Refuses another shape.
  [[nodiscard]] bool suits(const Problem& problem);
  /// These take a problem that suits, and change nothing if they throw. The first keeps the A that is held.
  void set_vectors(const Problem& problem, Checkpoint checkpoint = nullptr);
  void set_problem(const Problem& problem, const Checkpoint& checkpoint = nullptr);
  /// For a problem that was given with its rows alone.
  void take_columns(Stream stream) {
    space_.stream = stream;
    space_.verifier.subject().streamed = space_.is_streamed();
    space_.verifier.subject().has_fallback = stream.is_a_try;
  }
  [[nodiscard]] const Model& model() const { return space_.model; }
  Workers& workers() { return space_.workers; }
  /// Makes the next solve independent of the earlier ones.
  void forget() { space_.system.forget(); }
  /// The same, and drops what refers to the caller's A. `set_problem` must come next.
  void let_go();

  /// Fills `result`, whose memory is reused. Time counts from `began`.
  void solve(const Options& options, const Start& start, Clock::time_point began, Result& result);

  /// Calls work(derivative), at a solution of the problem that is held. `problem` is that as the caller gave
  /// it. Until the next solve or change, the solution must stay the same.
  void differentiate(const Problem& problem, const Start& solution, std::optional<int> threads,
                     Checkpoint checkpoint, const std::function<void(Derivative&)>& work);

 private:
  ResidualColumns columns_;
  Workspace space_;
  Newton newton_{space_};
  std::optional<DualActiveSet> active_set_;
  Model next_model_;
  Units next_units_;
  std::unique_ptr<Derivative> derivative_;
  bool derivative_is_set_ = false;
};

}  // namespace normsol
