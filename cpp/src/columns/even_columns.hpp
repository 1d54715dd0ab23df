// Products with a sparse matrix whose columns are all of one small length, as those of margins are. Their
// loops need no column starts, and no values either if all are 1.
#pragma once

#include "linalg/matrix.hpp"

namespace normsol {

class EvenColumns {
 public:
  explicit EvenColumns(const Matrix& A);

  [[nodiscard]] bool has_signs() const { return has_signs_; }
  [[nodiscard]] bool has_only_ones() const { return ones_; }

  /// As Matrix's, which serve any other matrix.
  void add_columns(Index first, Index count, const double* x, double* y, Entry kind) const;
  void dot_columns(Index first, Index count, const double* u, double* z, Entry kind) const;

 private:
  template <class Work>
  bool with_length(Entry kind, const Work& work) const;

  const Matrix& A_;
  int length_ = 0;  ///< of every column, or 0
  bool has_signs_ = false, ones_ = true;
};

}  // namespace normsol
