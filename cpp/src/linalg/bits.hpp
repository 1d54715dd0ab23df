// Sets of rows, with a bit for each.
#pragma once

#include <cstdint>

#include "linalg/kernels.hpp"
#include "platform/compiler.hpp"

namespace normsol {

using Word = std::uint64_t;
constexpr int kBits = 64;

/// One word of a set, of which most are empty.
struct PlacedWord {
  Word bits;
  Index at;
};

inline Index words_for(Index bits) { return (bits + kBits - 1) / kBits; }
inline Word bit_of(unsigned place) { return Word{1} << (place % kBits); }

inline int count_bits(Word word) {
  word -= (word >> 1U) & 0x5555555555555555U;
  word = (word & 0x3333333333333333U) + ((word >> 2U) & 0x3333333333333333U);
  return static_cast<int>((((word + (word >> 4U)) & 0x0F0F0F0F0F0F0F0FU) * 0x0101010101010101U) >> 56U);
}

/// Writes the places of the bits that are set, and returns their end.
inline int* list_bits(PlacedWord word, int* places) {
  for (Word bits = word.bits; bits != 0; bits &= bits - 1) {
#if defined(NORMSOL_LOWEST_BIT)
    const int lowest = NORMSOL_LOWEST_BIT(bits);
#else
    const int lowest = count_bits(~bits & (bits - 1));
#endif
    *places++ = static_cast<int>(word.at) * kBits + lowest;
  }
  return places;
}

}  // namespace normsol
