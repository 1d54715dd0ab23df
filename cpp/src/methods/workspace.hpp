// One problem, with all that its methods share.
#pragma once

#include "methods/monitor.hpp"
#include "verify/verifier.hpp"

namespace normsol {

class LocalColumns;

/// Columns that are not in the model, which then has only the rows.
struct Stream {
  Columns* columns = nullptr;
  LocalColumns* local = nullptr;  ///< the same, if they lie in this process
  /// Whether they are a stored matrix, which gets the other stages if this fails. With no columns: it has.
  bool is_a_try = false;
};

struct Workspace {
  /// A long set-up calls `checkpoint`, which may throw.
  Workspace(const Problem& problem, Model::Source source, Checkpoint checkpoint)
      : workers(std::move(checkpoint)), matrix(problem.A, &workers) {
    model.load(matrix, problem, source);
    units.find(model, workers);
    workers.end();
  }
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace() = default;

  /// A checkpoint within a step, for a problem so large that a pass over it is worth a look at the clock.
  void pause() const {
    if (matrix.entries() > Pacer::kSteps) workers.checkpoint();
  }

  [[nodiscard]] bool is_streamed() const { return stream.columns != nullptr; }

  /// Leaves the verifier with some point, however little was done.
  void ensure_point() {
    if (!verifier.has_point() || verifier.best().error == kInf)
      verifier.offer(model.x0, Vector::Zero(model.m));
  }

  Workers workers;
  Matrix matrix;
  Model model;
  Units units;
  System system{model.equations, units.row_size, workers};
  Verifier verifier{model, units, workers, system};
  Monitor* monitor = nullptr;
  Stream stream;
  /// Set where the answer may well be discarded. Methods then stop at small residuals, unconfirmed.
  bool provisional = false;
};

/// Lends a workspace its threads and a monitor, and takes them back however the work ends.
class Session {
 public:
  Session(Workspace& space, std::optional<int> threads, Monitor& monitor)
      : space_(space), threads_(space.workers, threads, [&monitor] { monitor.checkpoint(); }) {
    space.monitor = &monitor;
  }
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() { space_.monitor = nullptr; }

 private:
  Workspace& space_;
  Workers::Scope threads_;
};

/// The point or the certificate itself is left with the verifier.
enum class Outcome : std::uint8_t {
  optimal,
  infeasible,
  unconfirmed,  ///< the residuals are as small as doubles make them, and yet prove nothing
  stalled
};

/// Runs a method's loop. If it is halted or breaks down, `offer_point` first hands over where it got to.
template <class Loop, class Offer>
Outcome guarded(Loop loop, Offer offer_point) {
  try {
    return loop();
  } catch (const Halt&) {
    offer_point();
    throw;
  } catch (const Breakdown&) {
    offer_point();
    return Outcome::stalled;
  }
}

}  // namespace normsol
