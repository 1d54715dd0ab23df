// Products in twice the precision. This is a part of kernels.cpp, and obeys its rules.
#pragma once

#include "linalg/double_double.hpp"  // for the two fields alone
#include "linalg/kernels.hpp"
#include "platform/packs.hpp"

namespace normsol {
namespace {

#if defined(__AVX2__) || defined(NORMSOL_NEON_PACKS)

template <class T>
NORMSOL_ALWAYS_INLINE void add_exactly(T term, T& high, T& low) {
  const T total = high + term;
  const T from_term = total - high;
  low = low + ((high - (total - from_term)) + (term - from_term));
  high = total;
}

NORMSOL_ALWAYS_INLINE void accumulate(Pack a, Pack x_high, Pack x_low, Pack& high, Pack& low) {
  // A plain product might be fused with the sum that follows, which must see it rounded.
  const Pack term = multiply_add(a, x_high, all(0));
  low = low - multiply_subtract(a, x_low, multiply_subtract(a, x_high, term));
  add_exactly(term, high, low);
}

inline void add_precisely(Index size, const double* a, PreciseSums x, PreciseSums y) {
  const Pack x_high = all(*x.high);
  const Pack x_low = all(*x.low);
  Index i = 0;
  for (; i + kLanes <= size; i += kLanes) {
    Pack high = load(y.high + i);
    Pack low = load(y.low + i);
    accumulate(load(a + i), x_high, x_low, high, low);
    store(y.high + i, high);
    store(y.low + i, low);
  }
  if (i == size) return;
  Pack high = load_some(y.high + i, size - i);
  Pack low = load_some(y.low + i, size - i);
  accumulate(load_some(a + i, size - i), x_high, x_low, high, low);
  double highs[kLanes];
  double lows[kLanes];
  store(highs, high);
  store(lows, low);
  for (Index k = 0; i + k < size; ++k) {
    y.high[i + k] = highs[k];
    y.low[i + k] = lows[k];
  }
}

inline void dot_precisely(Index size, const double* a, PreciseSums x, PreciseSums y) {
  Pack high = all(0);
  Pack low = all(0);
  Index i = 0;
  for (; i + kLanes <= size; i += kLanes)
    accumulate(load(a + i), load(x.high + i), load(x.low + i), high, low);
  if (const Index rest = size - i; rest > 0)
    accumulate(load_some(a + i, rest), load_some(x.high + i, rest), load_some(x.low + i, rest), high, low);
  double highs[kLanes];
  store(highs, high);
  *y.low += sum(low);
  for (const double term : highs) add_exactly(term, *y.high, *y.low);
}

NORMSOL_ALWAYS_INLINE void accumulate(double a, double x_high, double x_low, double& high, double& low) {
  const double term = fused(a, x_high, 0);
  low += fused(a, x_low, fused(a, x_high, -term));
  add_exactly(term, high, low);
}

inline void subtract_columns_precisely(const PreciseColumns& columns, const DoubleDouble* x,
                                       DoubleDouble* y) {
  const PreciseColumns A = columns;
  for (Index j = 0; j < A.count; ++j) {
    const double x_high = -x[j].high;
    const double x_low = -x[j].low;
    for (int p = A.starts[j]; p < A.starts[j + 1]; ++p)
      accumulate(A.values[p], x_high, x_low, y[A.rows[p]].high, y[A.rows[p]].low);
  }
}

inline void dot_columns_precisely(const PreciseColumns& columns, const DoubleDouble* x, DoubleDouble* y) {
  const PreciseColumns A = columns;
  for (Index j = 0; j < A.count; ++j) {
    double high = y[j].high;
    double low = y[j].low;
    for (int p = A.starts[j]; p < A.starts[j + 1]; ++p)
      accumulate(A.values[p], x[A.rows[p]].high, x[A.rows[p]].low, high, low);
    y[j].high = high;
    y[j].low = low;
  }
}

#else

constexpr auto subtract_columns_precisely = nullptr;
constexpr auto dot_columns_precisely = nullptr;
constexpr auto add_precisely = nullptr;
constexpr auto dot_precisely = nullptr;

#endif

}  // namespace
}  // namespace normsol
