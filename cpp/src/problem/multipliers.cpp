#include "problem/multipliers.hpp"

namespace normsol {

void find_multipliers(const Solved& at, bool confirmed, double* __restrict y, double* __restrict h,
                      double* __restrict g) {
  const auto [curve, count, x0, w, lb, ub, x, z] = at;
  for (Index j = 0; j < count && curve == Curve::line; ++j) {
    const double pull = z[j];
    const double gradient = w[j] * (x[j] - x0[j]);
    y[j] = w[j] < kInf ? gradient : pull;
  }
  for (Index j = 0; j < count && curve != Curve::line; ++j) {
    // Only a bound parts y from A'u; but not one at which the gradient is infinite.
    const Term term{curve, x0[j], w[j], lb[j], ub[j]};
    const auto [down, up] = x[j] == lb[j] || x[j] == ub[j] ? term.room(x[j]) : std::pair(0.0, 0.0);
    y[j] = std::min(down, up) > 0 && w[j] < kInf ? term.gradient(x[j]) : z[j];
  }
  // Rule (11). At the solution, what it gives for a variable off its bounds is only rounding error.
  const double reach = confirmed ? 0 : std::numeric_limits<double>::max();
  for (Index j = 0; j < count; ++j) {
    const double up = std::max(z[j] - y[j], 0.0);
    const double down = std::max(y[j] - z[j], 0.0);
    h[j] = ub[j] - x[j] <= reach ? up : 0;
    g[j] = x[j] - lb[j] <= reach ? down : 0;
  }
}

}  // namespace normsol
