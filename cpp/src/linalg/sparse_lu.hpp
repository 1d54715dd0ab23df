// Gaussian elimination of some independent columns Z of a sparse matrix, which may be fewer than its rows.
//
// Each column takes a row for its pivot, and the other rows are spare. With a unit column for each spare row,
// Z becomes a square matrix B, whose unknowns are numbered by those rows.
#pragma once

#include <optional>

#include "linalg/matrix.hpp"

namespace normsol {

class SparseLu {
 public:
  /// Takes amount times entry `from` of a vector from its entry `to`.
  struct Operation {
    int to, from;
    double amount;
  };

  /// Nothing, if the columns are nearly dependent, or would take more than so many multiplications.
  /// `row_size` holds the square of each row's unit.
  static std::optional<SparseLu> factor(const Equations& equations, const Indices& columns,
                                        const Vector& row_size, double budget, Pacer pacer);

  /// For each row, its column of the equations, or -1 if it is spare.
  [[nodiscard]] const Indices& pivots() const { return pivots_; }

  /// Divides by B, and by its transpose. A T may hold the entries of several vectors.
  void solve(double* v) const;
  template <class T>
  void solve_transposed(T* v) const {
    for (const Operation& o : upper_) v[o.from] -= o.amount * v[o.to];
    for (Index i = 0; i < inverses_.size(); ++i) v[i] *= inverses_[i];
    for (auto o = lower_.rbegin(); o != lower_.rend(); ++o) v[o->from] -= o->amount * v[o->to];
  }
  /// Roughly the nanoseconds that either takes.
  [[nodiscard]] Index solve_cost() const { return length(lower_) + length(upper_) + inverses_.size(); }

 private:
  class Remainder;

  Indices pivots_;
  Vector inverses_;  ///< of the pivots
  /// In the order of elimination. One list for all the pivots has no short loops to mispredict.
  std::vector<Operation> lower_, upper_;
};

}  // namespace normsol
