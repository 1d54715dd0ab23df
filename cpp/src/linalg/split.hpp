// Divides the columns of a sparse A among threads, so that few rows are shared.
#pragma once

#include <optional>

#include "linalg/matrix.hpp"

namespace normsol {

struct Split {
  /// The owner of a row that has entries in several parts.
  static constexpr int kShared = -1;

  int parts;
  Indices of_column, of_row;
};

/// Into parts of about equal size. Returns nothing if they would share more rows than `most_shared`.
std::optional<Split> find_split(const Matrix& A, int parts, Index most_shared, Pacer pacer);

}  // namespace normsol
