// Loops over a few entries, whose length the compiler knows.
#pragma once

#include <cmath>
#include <type_traits>

#include "linalg/kernels.hpp"
#include "platform/compiler.hpp"

namespace normsol {

/// Calls visit(count), where a small count is a compile-time constant.
template <class Visit>
NORMSOL_ALWAYS_INLINE void with_count(int count, Visit visit) {
  // clang-format off
  switch (count) {
    case 1: visit(std::integral_constant<int, 1>{}); break;
    case 2: visit(std::integral_constant<int, 2>{}); break;
    case 3: visit(std::integral_constant<int, 3>{}); break;
    case 4: visit(std::integral_constant<int, 4>{}); break;
    case 5: visit(std::integral_constant<int, 5>{}); break;
    case 6: visit(std::integral_constant<int, 6>{}); break;
    case 7: visit(std::integral_constant<int, 7>{}); break;
    case 8: visit(std::integral_constant<int, 8>{}); break;
    case 9: visit(std::integral_constant<int, 9>{}); break;
    case 10: visit(std::integral_constant<int, 10>{}); break;
    case 11: visit(std::integral_constant<int, 11>{}); break;
    case 12: visit(std::integral_constant<int, 12>{}); break;
    default: visit(count);
  }
  // clang-format on
}

template <Entry E>
double entry_as(double value) {
  if constexpr (E == Entry::absolute) return std::abs(value);
  if constexpr (E == Entry::squared) return value * value;
  return value;
}

/// The products of one sparse column: y += factor a, and a'u.
template <Entry E, class Count>
void add_column(double factor, double* y, const int* rows, const double* values, Count count) {
  for (int p = 0; p < count; ++p) y[rows[p]] += entry_as<E>(values[p]) * factor;
}

template <Entry E, class Count>
double dot_column(const double* u, const int* rows, const double* values, Count count) {
  double total = 0;
  for (int p = 0; p < count; ++p) total += entry_as<E>(values[p]) * u[rows[p]];
  return total;
}

/// For a column this short, a test that the processor mispredicts costs more than all its products.
constexpr int kNotWorthSkipping = 4;

/// The entries of one triangle of this order, with the diagonal.
template <class Integer>
constexpr Integer triangle(Integer order) {
  return order * (order + 1) / 2;
}

}  // namespace normsol
