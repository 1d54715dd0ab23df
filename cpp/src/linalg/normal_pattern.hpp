// Where the system of sparse_plan.hpp has its entries.
#pragma once

#include "linalg/bits.hpp"
#include "linalg/sparse_plan.hpp"

namespace normsol {

RowEntries list_by_rows(const Matrix& A, Pacer pacer);

/// The pattern of S S', for the columns S of up to `longest_short` entries, with a bit for each pair of rows.
class NormalBits {
 public:
  /// Whether that is quicker than a walk along each of so many pairs of entries.
  static bool pays(Index rows, double pairs);

  /// Stops, incomplete, once it has found this many entries in the whole square.
  NormalBits(const Matrix& A, int longest_short, double enough, Pacer pacer);

  [[nodiscard]] bool is_complete() const { return complete_; }
  /// Writes the other rows that share a column with row i, and returns their end.
  int* list_neighbours(int i, int* to) const;

 private:
  [[nodiscard]] double count() const;

  Index words_;             ///< of a row
  std::vector<Word> bits_;  ///< the first word of each row, then the second, and so on
  bool complete_ = false;
};

/// Sets the plan's long columns and its pattern. `bits` may be null.
void find_pattern(const Matrix& A, const RowEntries& by_rows, const NormalBits* bits, SparsePlan& plan,
                  Pacer pacer);

}  // namespace normsol
