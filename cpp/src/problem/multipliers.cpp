#include "problem/multipliers.hpp"

namespace normsol {

void find_multipliers(Curve curve, SolvedVariables at, bool confirmed, double* y, double* h, double* g) {
  const auto [count, x0, w, lb, ub, x, z] = at;
  for (Index j = 0; j < count && curve != Curve::line; ++j) {
    // Only a bound parts y from A'u; but not one at which the gradient is infinite.
    const Term term{curve, x0[j], w[j], lb[j], ub[j]};
    const auto [down, up] = x[j] == lb[j] || x[j] == ub[j] ? term.room(x[j]) : std::pair(0.0, 0.0);
    y[j] = std::min(down, up) > 0 && w[j] < kInf ? term.gradient(x[j]) : z[j];
  }
  // Rule (11). At the solution, what it gives for a variable off its bounds is only rounding error.
  const double reach = confirmed ? 0 : std::numeric_limits<double>::max();
  if (curve != Curve::line) at.w = nullptr;
  kernels().split_pull(at, reach, y, h, g);
}

}  // namespace normsol
