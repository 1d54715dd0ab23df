// Products with a sparse matrix whose columns are all of one small length, as those of margins are. Their
// loops need no column starts; no values where a category has put a 1; and no indices for a row that is full.
#pragma once

#include "linalg/matrix.hpp"

namespace normsol {

class EvenColumns {
 public:
  explicit EvenColumns(const Matrix& A);

  [[nodiscard]] bool has_signs() const { return has_signs_; }
  [[nodiscard]] bool has_only_ones() const { return only_ones_; }

  /// As Matrix's, which serve any other matrix.
  void add_columns(Index first, Index count, const double* x, double* y, Entry kind) const;
  void dot_columns(Index first, Index count, const double* u, double* z, Entry kind) const;
  /// Adds each listed column times its transpose and its factor to a lower triangle, or else returns false.
  bool add_products(const int* columns, Index count, const double* factors, double* to, Index ld) const;

 private:
  void survey_values();
  bool survey_places();
  void add_ones(Index first, Index count, const double* x, double* y) const;

  const Matrix& A_;
  int length_ = 0;  ///< of every column; or 0, if the loops do not serve
  /// The places in a column that hold a 1 in every column follow each other. Each other place has one row.
  int first_one_ = 0, ones_ = 0;
  Indices full_;
  bool has_signs_ = false, only_ones_ = true;
};

}  // namespace normsol
