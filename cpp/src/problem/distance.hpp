// The distances, one variable at a time: what each needs of its data, and its derivatives in x. The other
// direction, x as a function of its pull, is in linalg/curve_kernels.hpp.
#pragma once

#include "base/numbers.hpp"
#include "linalg/kernels.hpp"

namespace normsol {

/// Modelling tools write this or more for a limit that is absent.
constexpr double kAbsentLimit = 1e20;

inline Curve curve_of(Distance distance) {
  if (distance == Distance::squared) return Curve::line;
  return distance == Distance::entropy ? Curve::exponential : Curve::logistic;
}

/// A variable's term of the objective.
struct Term {
  Curve curve;
  double x0, w, lb, ub;

  /// The rule that the data breaks, or null.
  [[nodiscard]] const char* fault() const;
  /// Names variable j if it has a fault.
  void check(Index j) const;
  /// Narrows the bounds to where the term is finite.
  void narrow();

  [[nodiscard]] double value(double x) const;
  /// The pull A'u at which the variable would rest at x.
  [[nodiscard]] double gradient(double x) const;
  /// How x follows that pull: the inverse of the second derivative.
  [[nodiscard]] double variance(double x) const;
  /// The way from x to where the gradient is infinite, downwards and upwards.
  [[nodiscard]] std::pair<double, double> room(double x) const;

 private:
  /// The logit distance's K.
  [[nodiscard]] double rate() const { return std::abs(x0) / (x0 - lb) * ((ub - lb) / (ub - x0)); }
};

/// The data of the variables. Each is one number, or an array with no stride.
struct Variables {
  Curve curve = Curve::line;
  VectorView x0, w, lb, ub;
  bool checked = false;  ///< or else the first sum checks them

  void require_length(Index count) const;
};

}  // namespace normsol
