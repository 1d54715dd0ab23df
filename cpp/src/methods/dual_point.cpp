#include "methods/dual_point.hpp"

#include "verify/probe.hpp"

namespace normsol {
namespace {

/// The share of u by which rounding may move it in one step, and the most regularisation that this may take.
constexpr double kDrift = 0.1;
constexpr double kMostDelta = 1e-2;

}  // namespace

void DualPoint::regularise(double delta, double distance, const Vector& multipliers, Vector& e) const {
  const double drift = kDrift * (distance + space_.units.multiplier_norm(multipliers));
  const auto size = space_.units.row_size.array();
  const double rounding = sum_rounding(row_length_);
  e = ((rounding / drift) * (row_terms.array() * size.sqrt() + distance * size))
          .max(delta * size)
          .min(kMostDelta * size);
}

}  // namespace normsol
