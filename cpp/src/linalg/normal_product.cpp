#include "linalg/normal_product.hpp"

#include "linalg/short_loops.hpp"
#include "linalg/sum_shares.hpp"

namespace normsol {
namespace {

/// Neighbouring columns often share a row, whose sum in memory would make each wait for the last. So they are
/// taken in turns from so many stretches of A.
constexpr Index kStretches = 4;

}  // namespace

NormalProduct::NormalProduct(const Matrix& A, bool only_ones)
    : A_(A), ones_(only_ones ? A.column_length() : 0) {}

void NormalProduct::set(const double* d) {
  d_ = d;
  const Index n = A_.cols();
  make_room(in_use_, n + 1);
  int* next = in_use_.data();
  const auto offer = [&](Index j) {
    *next = static_cast<int>(j);
    next += static_cast<Index>(d[j] != 0);
  };
  const Index stretch = n / kStretches;
  for (Index j = 0; j < stretch; ++j) {
    for (Index k = 0; k < kStretches; ++k) offer(j + k * stretch);
  }
  for (Index j = kStretches * stretch; j < n; ++j) offer(j);
  in_use_.resize(next - in_use_.data());
}

void NormalProduct::add_margins(const int* columns, Index count, const double* v, double* y) const {
  with_count(ones_, [=, all_rows = A_.sparse().rows, d = d_](auto ones) {
    for (Index k = 0; k < count; ++k) {
      const int* rows = all_rows + Index{columns[k]} * ones;
      double total = v[rows[0]];
      for (int p = 1; p < ones; ++p) total += v[rows[p]];
      total *= d[columns[k]];
      for (int p = 0; p < ones; ++p) y[rows[p]] += total;
    }
  });
}

void NormalProduct::add_columns(const int* columns, Index count, const double* v, double* y) const {
  const SparseColumns A = A_.sparse();
  for (Index k = 0; k < count; ++k) {
    A.with_column(columns[k], [=, weight = d_[columns[k]]](auto... column) {
      add_column<Entry::plain>(weight * dot_column<Entry::plain>(v, column...), y, column...);
    });
  }
}

void NormalProduct::multiply(const Vector& v, Vector& y, Workers& workers) {
  const double cost = A_.product_cost() * static_cast<double>(columns()) / static_cast<double>(A_.cols() + 1);
  sum_shares(workers, ones_ > 0 ? cost / 2 : cost, columns(), {y.data(), y.size()}, partial_,
             [&](Index first, Index count, double* to) {
               if (ones_ > 0) return add_margins(in_use_.data() + first, count, v.data(), to);
               add_columns(in_use_.data() + first, count, v.data(), to);
             });
}

}  // namespace normsol
