#include "api/spare_engine.hpp"

#include <atomic>

namespace normsol {
namespace {

/// With no more rows and columns than these together, an engine holds less than a megabyte.
constexpr Index kTiny = 250;

/// Whoever takes it owns it, so threads and callbacks need no lock. The last one outlives the program, whose
/// other threads may be solving as it ends.
std::atomic<Engine*> spare{nullptr};

}  // namespace

std::unique_ptr<Engine> engine_for(const Problem& problem, const Checkpoint& checkpoint) {
  const MatrixView& A = problem.A;
  std::unique_ptr<Engine> engine(A.rows <= kTiny && A.cols <= kTiny ? spare.exchange(nullptr) : nullptr);
  if (!engine || !engine->has_shape(A) || !engine->suits(problem))
    return std::make_unique<Engine>(problem, checkpoint);
  engine->set_problem(problem, checkpoint);
  return engine;
}

void put_aside(std::unique_ptr<Engine> engine) {
  if (engine->model().m + engine->model().n > kTiny) return;
  engine->let_go();
  engine.reset(spare.exchange(engine.release()));
}

}  // namespace normsol
