// Equilibration without touching the data.
//
// Newton directions and LDLT do not depend on the scales of rows and variables. Only start points,
// regularisation and norms do, and those are stated in the units found here. The units follow any rescaling
// of the problem, so the methods behave alike on all its versions, and there is nothing to undo afterwards.
#pragma once

#include "problem/model.hpp"

namespace normsol {

struct Units {
  /// Checks on the way that A is finite.
  void find(const Model& model, Workers& workers);
  /// Whether `find` would give the same for both models of one matrix.
  static bool shared(const Model& first, const Model& second);

  /// The length of a vector of row residuals.
  [[nodiscard]] double row_norm(const Vector& r) const {
    return std::sqrt((r.array() * (r.array() / row_size.array())).sum());
  }
  /// The length of a move in the first n variables, without those that are fixed.
  template <class Move>
  [[nodiscard]] double distance(const Move& move, Index n) const {
    const auto unit = variance.head(n).array();
    return std::sqrt((unit > 0).select(move.head(n).array().square() / unit, 0).sum());
  }
  /// The length of a vector of multipliers, which is comparable with a distance.
  [[nodiscard]] double multiplier_norm(const Vector& u) const {
    return std::sqrt(u.cwiseAbs2().dot(row_size));
  }

  Vector variance;    ///< a variable's unit, squared: 1 / w, but 0 if it is fixed, and inferred if w is 0
  Vector row_size;    ///< a row's unit, squared: the sum of a_ij^2 variance_j, or 1 for an idle row
  Indices idle_rows;  ///< rows in which no variable can move
};

}  // namespace normsol
