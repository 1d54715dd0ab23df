// A short cut for one solve of a problem with far more columns than rows. Sums over the caller's own arrays
// spare the copies that a model makes, which would cost as much as the steps.
#pragma once

#include "linalg/matrix.hpp"
#include "methods/monitor.hpp"

namespace normsol {

class ShortCut {
 public:
  enum class End : std::uint8_t { solved, failed, unsuited };

  explicit ShortCut(const Problem& problem) : problem_(problem) {}

  /// Leaves a result only if it is `optimal`. Bad input is left for the usual way to name.
  End solve(const Options& options, const Start& start, Clock::time_point began, Result& result);
  /// For the usual way, which need not copy A again.
  [[nodiscard]] const Problem& problem() const { return problem_; }

 private:
  End solve_by_sums(Options options, const Start& start, Clock::time_point began, Result& result);

  Problem problem_;
  std::unique_ptr<Matrix> A_;  ///< kept only for its storage
};

}  // namespace normsol
