// Rows that have a variable to themselves, with a weight and no bounds, as in F x - r = y. That variable
// takes up whatever the row is missed by, so the row is soft: a term of a least-squares fit. The other rows
// are hard.
#pragma once

#include "problem/model.hpp"

namespace normsol {

struct SoftRows {
  /// Leaves all empty if there is none.
  SoftRows(const Model& model, const Workers& workers);

  [[nodiscard]] bool is_soft(Index i) const { return column[i] >= 0; }
  [[nodiscard]] Index count() const { return length(column) - length(hard_rows); }

  Indices column;  ///< for each row, or -1
  Vector entry;    ///< that column's
  Vector weight;   ///< of the row's miss: w / entry^2, or 0 for a hard row
  Indices hard_rows;
  /// The other variables that can move, with the slack variables of the hard rows.
  Indices coefficients;
  Indices bands;  ///< the slack variables of the soft rows
};

}  // namespace normsol
