// Loops over a few entries, whose length the compiler knows.
#pragma once

#include <type_traits>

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

/// For a column this short, a test that the processor mispredicts costs more than all its products.
constexpr int kNotWorthSkipping = 4;

/// The entries of one triangle of this order, with the diagonal.
template <class Integer>
constexpr Integer triangle(Integer order) {
  return order * (order + 1) / 2;
}

}  // namespace normsol
