#include "columns/even_columns.hpp"

namespace normsol {

EvenColumns::EvenColumns(const Matrix& A) : A_(A) {
  constexpr Index kBlock = 1024;
  for (Index first = 0; first < A.entries() && !has_signs_; first += kBlock) {
    const auto values = Vector::Map(A.view().values + first, std::min(kBlock, A.entries() - first));
    const double least = values.minCoeff();
    has_signs_ = least < 0;
    ones_ =
        ones_ && least == 1 && values.sum() == static_cast<double>(values.size()) && values.maxCoeff() == 1;
  }
  if (!A.is_sparse() || A.cols() == 0) return;
  const int* starts = A.sparse().starts;
  bool even = true;
  for (Index j = 0; j < A.cols(); ++j) even &= starts[j + 1] - starts[j] == starts[1];
  length_ = even ? starts[1] : 0;
}

/// Calls work(length, entry), where entry(p) is the value at place p and the length is a constant.
template <class Work>
bool EvenColumns::with_length(Entry kind, const Work& work) const {
  if (length_ == 0 || !(ones_ || kind == Entry::plain)) return false;
  A_.sparse().with_column(0, [&](const int* /*rows*/, const double* values, auto length) {
    if (ones_) {
      work(length, [](Index) { return 1.0; });
    } else {
      work(length, [values](Index p) { return values[p]; });
    }
  });
  return true;
}

void EvenColumns::add_columns(Index first, Index count, const double* x, double* y, Entry kind) const {
  constexpr Index kRun = 4;
  const auto add = [=, rows = A_.sparse().rows](auto length, auto entry) {
    const auto add_from = [&](int p, Index k, Index start) {
      for (const double factor = x[k]; p < length; ++p) y[rows[start + p]] += entry(start + p) * factor;
    };
    Index k = 0;
    Index start = first * length;
    // A table's neighbours share their first row, and each sum in memory would wait for the last.
    for (; k + kRun <= count; k += kRun, start += kRun * length) {
      int differs = 0;
      for (Index q = 1; q < kRun; ++q) differs += static_cast<int>(rows[start + q * length] != rows[start]);
      if (differs > 0 && k == 0) break;
      double total = 0;
      for (Index q = 0; q < kRun; ++q) {
        const Index at = start + q * length;
        if (differs == 0) total += entry(at) * x[k + q];
        if (differs > 0) y[rows[at]] += entry(at) * x[k + q];
        add_from(1, k + q, at);
      }
      y[rows[start]] += total;
    }
    for (; k < count; ++k, start += length) add_from(0, k, start);
  };
  if (!with_length(kind, add)) A_.add_columns(first, count, x, y, kind);
}

void EvenColumns::dot_columns(Index first, Index count, const double* u, double* z, Entry kind) const {
  const auto dot = [=, rows = A_.sparse().rows](auto length, auto entry) {
    for (Index k = 0, start = first * length; k < count; ++k, start += length) {
      double total = entry(start) * u[rows[start]];
      for (int p = 1; p < length; ++p) total += entry(start + p) * u[rows[start + p]];
      z[k] = total;
    }
  };
  if (!with_length(kind, dot)) A_.dot_columns(first, count, u, z, kind);
}

}  // namespace normsol
