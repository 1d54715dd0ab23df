// The choice of method: a short list of stages, tried in order until one has a verdict.
#pragma once

#include "methods/dual_active_set.hpp"
#include "methods/newton.hpp"
#include "reductions/reduction.hpp"

namespace normsol {

/// One solve of one problem.
struct Attempt {
  Workspace& space;
  Newton& newton;
  std::optional<DualActiveSet>& active_set;  ///< made when first needed
  const Options& options;
  Start start;
  Method& method;  ///< the last that ran
  std::optional<Index> feasible_at{};
  bool may_narrow = true;  ///< to a working set of columns, which a derived problem may be already
  /// The nanoseconds, by estimate, that arithmetic in more than doubles may take.
  double precise_budget = 60e9;
};

/// Solves the caller's problem by the method that the options name.
Outcome run_stages(Attempt& attempt);

/// Solves each problem that the reduction derives, until it has an outcome.
Outcome solve_through(Reduction& reduction, Attempt& attempt);

}  // namespace normsol
