// Matrices that are built from another, and own their arrays.
#pragma once

#include <numeric>

#include "base/numbers.hpp"
#include "base/text.hpp"
#include "platform/memory.hpp"
#include "platform/workers.hpp"

namespace normsol {

class OwnedMatrix {
 public:
  OwnedMatrix() = default;

  /// Compressed columns. `for_each(visit)` calls visit(i, j, value) for each entry, and is itself called
  /// twice.
  template <class ForEach>
  static OwnedMatrix sparse(Index rows, Index cols, const ForEach& for_each, Pacer pacer = Pacer()) {
    const char* what = "the sparse copy of A";
    require_memory(static_cast<double>(cols) * sizeof(int), what);
    OwnedMatrix A(rows, cols);
    A.starts_.assign(cols + 2, 0);
    Index count = 0;
    for_each([&](Index, Index j, double) {
      ++A.starts_[j + 2];
      ++count;
    });
    if (count > kMaxIndex)
      refuse("A needs a sparse copy of ", count, " entries, but its 32-bit indices allow ", kMaxIndex);
    require_memory(static_cast<double>(count) * (sizeof(int) + sizeof(double)), what);
    std::partial_sum(A.starts_.begin(), A.starts_.end(), A.starts_.begin());
    A.make_entries(count, pacer);
    for_each([&](Index i, Index j, double value) {
      const int p = A.starts_[j + 1]++;
      A.indices_[p] = static_cast<int>(i);
      A.values_[p] = value;
    });
    return A;
  }

  /// Column-major, with entry(i, j) for each entry.
  template <class Entry>
  static OwnedMatrix dense(Index rows, Index cols, const Entry& entry, Pacer pacer = Pacer()) {
    require_memory(static_cast<double>(rows * cols) * sizeof(double), "the copy of A");
    OwnedMatrix A(rows, cols);
    make_room(A.values_, rows * cols);
    for (Index j = 0; j < cols; ++j) {
      pacer.advance(rows);
      for (Index i = 0; i < rows; ++i) A.values_[i + j * rows] = entry(i, j);
    }
    return A;
  }

  /// Of compressed columns whose indices have been checked.
  static OwnedMatrix copy_of_columns(const MatrixView& given, Pacer pacer);

  /// Sorts each sparse column, and sums the entries of one row.
  void sum_duplicates(Pacer pacer = Pacer());

  [[nodiscard]] MatrixView view() const {
    return starts_.empty() ? MatrixView::dense(rows_, cols_, values_.data(), Layout::column_major)
                           : MatrixView::sparse(rows_, cols_, length(indices_), starts_.data(),
                                                indices_.data(), values_.data());
  }

 private:
  OwnedMatrix(Index rows, Index cols) : rows_(rows), cols_(cols) {}
  void make_entries(Index count, Pacer& pacer);

  Index rows_ = 0, cols_ = 0;
  Indices starts_;
  // Not std::vector, which would fill them with zeros first, and with no checkpoint.
  Eigen::VectorXi indices_;
  Vector values_;
};

}  // namespace normsol
