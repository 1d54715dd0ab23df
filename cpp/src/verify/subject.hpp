// What the verifier's tests work from: the caller's data, and a point to be judged on it.
#pragma once

#include "columns/columns.hpp"
#include "linalg/system.hpp"
#include "problem/units.hpp"
#include "verify/data_rounding.hpp"

namespace normsol {

/// The system only speeds the tests up. They give it their own weights, and keep its factor if it has those.
struct Subject {
  const Model& model;
  const Units& units;
  Workers& workers;
  System& system;
  DataRounding rounding{model, workers};
  double tol = 0;
  bool has_fallback = true;  ///< or else what doubles cannot confirm stays unconfirmed
  bool streamed = false;     ///< the model has only the rows, and the columns are known by their sums

  [[nodiscard]] const Matrix& matrix() const { return *model.equations.A; }
};

/// A point within the bounds, with multipliers that push only on limits that exist.
struct Candidate {
  Vector x, u;
  Vector Ax, z;       ///< z = A'u
  Vector terms;       ///< |A| |x|
  double excess = 0;  ///< the objective, less its least value over the box
  double gap = 0;
  double distance = 0;  ///< from the box's point nearest to x0, with the variables of zero weight
  /// The largest relative residual. It ranks points and tells a method when to ask for a verdict, but a small
  /// one proves nothing.
  double error = kInf;
  bool confirmed = false;      ///< x is the solution
  Columns* columns = nullptr;  ///< if set, x is their x(u), and neither it nor z is held
};

/// An entry that is smaller than this share of those in its rows is judged at that share, since it may be 0.
constexpr double kLeastScale = 1e-2;

}  // namespace normsol
