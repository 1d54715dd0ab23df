// A problem in its weighted variables alone, where the rows determine all the others.
//
// The variables of zero weight and the slack variables are basic: each is solved for from a row of its own,
// as in SparseLu. Row i then has a value v_i = c_i - g_i'x, in the kept variables x. That is its basic
// variable; or, for a spare row, it must be 0.
#pragma once

#include "linalg/sparse_lu.hpp"
#include "verify/subject.hpp"

namespace normsol {

class Basis {
 public:
  /// Nothing, if the basic columns are dependent or their factor is dear.
  static std::optional<Basis> find(const Subject& subject);

  /// The variables that are not basic.
  [[nodiscard]] const Indices& kept() const { return kept_; }
  /// Of each row, or -1.
  [[nodiscard]] const Indices& basic() const { return lu_.pivots(); }

  /// Takes a right side, and leaves the rows' values for these values of the kept variables.
  void find_values(const Vector& kept_x, Vector& v) const;
  /// Takes the multipliers of the rows' values, and leaves those of the equations.
  void find_multipliers(Vector& u) const;
  /// The kept variables' part of A'u.
  [[nodiscard]] Vector pull(const Vector& u) const;

  /// Writes the g of these rows, as a matrix by rows. Nothing, if one of them is lost in rounding.
  std::optional<MatrixView> gather(const Indices& rows, Vector& values);

 private:
  Basis(const Subject& subject, SparseLu lu);

  bool find_slopes(const int* rows, Index count);

  const Subject& s_;
  SparseLu lu_;
  Indices kept_;
  std::vector<Vector> slopes_;  ///< the g that are known
  Indices places_;              ///< of each row's among them, or -1
};

}  // namespace normsol
