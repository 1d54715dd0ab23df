// The LDLT of a dense positive definite matrix that gains and loses one row and column at a time.
#pragma once

#include "base/numbers.hpp"
#include "platform/memory.hpp"
#include "platform/workers.hpp"

namespace normsol {

class UpdatedLdlt {
 public:
  [[nodiscard]] Index size() const { return size_; }
  void clear() { size_ = 0; }
  void reserve(Index capacity);

  /// Turns the entries of a new column into its row of L. Returns what its pivot lacks of its diagonal entry.
  double eliminate(double* column) const;
  void append(const double* row, double pivot);
  void remove(Index position);

  void solve(double* v) const;
  /// What is left of `solve` after `eliminate`.
  void substitute_back(double* v) const;
  /// The diagonal of the matrix's inverse.
  [[nodiscard]] Vector inverse_diagonal(Pacer pacer) const;

 private:
  [[nodiscard]] double* column(Index j) const { return values_.data() + j * ld_; }
  [[nodiscard]] double* pivots() const { return column(capacity_); }

  Index size_ = 0, capacity_ = 0, ld_ = 0;
  Buffer values_;  ///< L below the diagonal, and then a column for the pivots and one of scratch
};

}  // namespace normsol
