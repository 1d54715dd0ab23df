// The system of a face: of the rows that are active, in the variables that are free.
#pragma once

#include "verify/subject.hpp"

namespace normsol {

/// The dual regularisation, as a share of each row's size. A step on the right face leaves about this share
/// of the residual.
constexpr double kUsualDelta = 1e-12;
/// The weight of a free variable of zero weight, in its unit. It is about the root of the rounding unit,
/// which balances the digits that the normal equations lose against those that each step gains.
constexpr double kUsualProximal = 1e-8;

/// Gives the system the weights d. The factor of a method's last step serves if it has them, unless it is
/// much more regularised.
inline void set_face(Subject& s, const Vector& d, bool may_iterate, double delta = kUsualDelta) {
  const bool serves =
      s.system.has_weights(d) &&
      (s.system.shift().array() <= 100 * std::max(delta, kEpsilon) * s.units.row_size.array()).all();
  if (!serves) s.system.set(d, delta * s.units.row_size, may_iterate);
}

}  // namespace normsol
