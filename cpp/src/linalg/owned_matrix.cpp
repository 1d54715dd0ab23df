#include "linalg/owned_matrix.hpp"

namespace normsol {

/// Touches the pages in order. Entries that come row by row would touch them all between two checkpoints.
void OwnedMatrix::make_entries(Index count, Pacer& pacer) {
  constexpr Index kValuesInPage = 512;
  make_room(indices_, count);
  make_room(values_, count);
  pacer.in_pieces(count, [&](Index first, Index end) {
    for (Index p = first; p < end; p += kValuesInPage) values_[p] = indices_[p] = 0;
  });
}

OwnedMatrix OwnedMatrix::copy_of_columns(const MatrixView& given, Pacer pacer) {
  const Index count = given.starts[given.cols];
  require_memory(static_cast<double>(count + given.cols) * (sizeof(int) + sizeof(double)),
                 "the sparse copy of A");
  OwnedMatrix A(given.rows, given.cols);
  A.starts_.assign(given.starts, given.starts + given.cols + 1);
  make_room(A.indices_, count);
  make_room(A.values_, count);
  pacer.in_pieces(count, [&](Index first, Index end) {
    std::copy(given.indices + first, given.indices + end, A.indices_.data() + first);
    std::copy(given.values + first, given.values + end, A.values_.data() + first);
  });
  return A;
}

void OwnedMatrix::sum_duplicates(Pacer pacer) {
  constexpr int kFewToSort = 32;  // by insertion, in place
  std::vector<std::pair<int, double>> column;
  int kept = 0;
  for (Index j = 0; j < cols_; ++j) {
    const int first = starts_[j];
    const int end = starts_[j + 1];
    pacer.advance(1 + end - first);
    if (end - first <= kFewToSort) {
      for (int p = first + 1; p < end; ++p) {
        const int row = indices_[p];
        const double value = values_[p];
        int q = p;
        for (; q > first && indices_[q - 1] > row; --q) {
          indices_[q] = indices_[q - 1];
          values_[q] = values_[q - 1];
        }
        indices_[q] = row;
        values_[q] = value;
      }
    } else if (!std::is_sorted(indices_.begin() + first, indices_.begin() + end)) {
      column.clear();
      for (int p = first; p < end; ++p) column.emplace_back(indices_[p], values_[p]);
      std::sort(column.begin(), column.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
      for (int p = first; p < end; ++p) std::tie(indices_[p], values_[p]) = column[p - first];
    }
    starts_[j] = kept;
    for (int p = first; p < end; ++p) {
      if (kept > starts_[j] && indices_[kept - 1] == indices_[p]) {
        values_[kept - 1] += values_[p];
      } else {
        indices_[kept] = indices_[p];
        values_[kept++] = values_[p];
      }
    }
  }
  starts_[cols_] = kept;
}

}  // namespace normsol
