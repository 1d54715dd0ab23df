// Products of matrices, a tile of registers at a time, and the factor that is made of them. This is a part of
// kernels.cpp, and obeys its rules.
#pragma once

#include "linalg/kernels.hpp"
#include "platform/packs.hpp"

namespace normsol {
namespace {

// A tile of C is kStrips x kCols vectors, which with one column of A and one entry of B fills the registers.
// Without a fused multiplication, each product needs a register too.
#if defined(__AVX2__) || defined(NORMSOL_NEON_PACKS)
constexpr Index kStrips = 3;
#else
constexpr Index kStrips = 2;
#endif
constexpr Index kCols = kRegisters / 4;
constexpr Index kRows = kLanes * kStrips;
static_assert(kRows <= kTileRows && kCols <= kTileCols);
constexpr Index kCacheLine = 8;
/// A panel of more entries than this repays the packing of its strips.
constexpr Index kMostInPlace = kPanelWidth * kPanelWidth;

inline Index least(Index a, Index b) { return a < b ? a : b; }

// ---- C -= A diag(d) B'

/// The product of a strip of A and a packed sliver of B.
template <Index Strips>
NORMSOL_ALWAYS_INLINE void multiply_tile(Index depth, const double* a, Index lda, const double* b,
                                         Pack (&total)[kCols][Strips]) {
  NORMSOL_UNROLL(8)
  for (Index j = 0; j < kCols; ++j) {
    NORMSOL_UNROLL(3)
    for (Index i = 0; i < Strips; ++i) total[j][i] = all(0);
  }
  for (Index k = depth; k > 0; --k, a += lda, b += kCols) {
    Pack column[Strips];
    NORMSOL_UNROLL(3)
    for (Index i = 0; i < Strips; ++i) column[i] = load(a + i * kLanes);
    NORMSOL_UNROLL(8)
    for (Index j = 0; j < kCols; ++j) {
      NORMSOL_UNROLL(3)
      for (Index i = 0; i < Strips; ++i) total[j][i] = multiply_add(column[i], all(b[j]), total[j][i]);
    }
  }
}

/// Subtracts that product from c, for a packed strip.
template <Index Strips>
void tile(Index depth, const double* a, const double* b, double* c, Index ldc) {
  NORMSOL_UNROLL(8)
  for (Index j = 0; j < kCols; ++j) {
    for (Index i = 0; i < Strips * kLanes; i += kCacheLine) fetch_to_write(c + j * ldc + i);
  }
  Pack total[kCols][Strips];
  multiply_tile(depth, a, kRows, b, total);
  NORMSOL_UNROLL(8)
  for (Index j = 0; j < kCols; ++j) {
    NORMSOL_UNROLL(3)
    for (Index i = 0; i < Strips; ++i) {
      double* to = c + j * ldc + i * kLanes;
      store(to, load(to) - total[j][i]);
    }
  }
}

inline void tile(Index rows, Index depth, const double* a, const double* b, double* c, Index ldc) {
  if (rows <= kLanes) {
    tile<1>(depth, a, b, c, ldc);
  } else if (rows <= 2 * kLanes) {
    tile<2>(depth, a, b, c, ldc);
  } else {
    tile<kStrips>(depth, a, b, c, ldc);
  }
}

/// Copies `count` rows of A from `first` on, times d if given, as `depth` columns of Height entries. What a
/// tile reads of the rest is zero.
template <Index Height>
void pack(const PanelUpdate& u, Index first, Index count, const double* d, double* to) {
  const double* from = u.a + first;
  const Index whole = count / kLanes * kLanes;
  for (Index k = 0; k < u.depth; ++k, from += u.lda, to += Height) {
    const double scale = d == nullptr ? 1 : d[k];
    if (count == Height) {
      NORMSOL_UNROLL(4)
      for (Index i = 0; i < Height; i += kLanes) store(to + i, load(from + i) * all(scale));
    } else {
      for (Index i = 0; i < whole; i += kLanes) store(to + i, load(from + i) * all(scale));
      NORMSOL_UNROLL(8)
      for (Index i = 0; i < (Height == kCols ? kCols : kLanes); ++i) {
        const Index at = (Height == kCols ? 0 : whole) + i;
        if (at < Height) to[at] = at < count ? from[at] * scale : 0;
      }
    }
  }
}

inline Index place(const PanelUpdate& u, Index i) { return u.map == nullptr ? i : u.map[i]; }
inline bool unbroken(const PanelUpdate& u, Index first, Index count) {
  return place(u, first + count - 1) - place(u, first) == count - 1;
}

inline void scatter(const PanelUpdate& u, Index i, Index rows, Index j, Index cols, const double* part) {
  const bool straight = unbroken(u, i, rows);
  for (Index q = 0; q < cols; ++q, part += kRows) {
    double* to = u.c + place(u, j + q) * u.ldc;
    if (straight) {
      to += place(u, i);
      sweep(rows, [&](Index p, auto zero) {
        using T = decltype(zero);
        store(to + p, load<T>(to + p) + load<T>(part + p));
      });
    } else {
      for (Index p = 0; p < rows; ++p) to[u.map[i + p]] += part[p];
    }
  }
}

/// A tile from A where it lies. It has `rows` rows from i on, which fill its vectors unless it has but one.
template <Index Strips>
void tile_in_place(const PanelUpdate& u, Index i, Index rows, Index j, const double* b) {
  Pack total[kCols][Strips];
  multiply_tile(u.depth, u.a + i, u.lda, b, total);
  alignas(Pack) double part[kCols][kLanes];
  const Index cols = least(kCols, u.cols - j);
  double* to[kCols];
  NORMSOL_UNROLL(8)
  for (Index q = 0; q < kCols; ++q) to[q] = u.c + place(u, j + least(q, cols - 1)) * u.ldc;
  NORMSOL_UNROLL(3)
  for (Index v = 0; v < Strips; ++v) {
    const Index first = i + v * kLanes;
    const Index count = Strips == 1 ? rows : kLanes;
    if (count == kLanes && unbroken(u, first, kLanes)) {
      const Index at = place(u, first);
      NORMSOL_UNROLL(8)
      for (Index q = 0; q < kCols; ++q) {
        if (q < cols) store(to[q] + at, load(to[q] + at) - total[q][v]);
      }
      continue;
    }
    NORMSOL_UNROLL(8)
    for (Index q = 0; q < kCols; ++q) store(part[q], total[q][v]);
    NORMSOL_UNROLL(8)
    for (Index p = 0; p < count; ++p) {
      const Index at = place(u, first + p);
      NORMSOL_UNROLL(8)
      for (Index q = 0; q < kCols; ++q) {
        if (q < cols) to[q][at] -= part[q][p];
      }
    }
  }
}

/// For a small update, which would spend more on packing strips than on their products. The rows that fill
/// no vector are taken at the top, where they cost least, and where a vector can be read from them.
inline void update_in_place(const PanelUpdate& given, double* slivers) {
  const PanelUpdate u = given;
  for (Index j = 0; j < u.cols; j += kCols)
    pack<kCols>(u, j, least(kCols, u.cols - j), u.d, slivers + j * u.depth);
  const Index ragged = u.rows % kLanes;
  for (Index j = 0; j < least(u.cols, ragged); j += kCols)
    tile_in_place<1>(u, 0, ragged, j, slivers + j * u.depth);
  for (Index j = 0; j < u.cols; j += kCols) {
    const double* sliver = slivers + j * u.depth;
    Index i = j < ragged ? ragged : j - (j - ragged) % kLanes;
    for (; i + kRows <= u.rows; i += kRows) tile_in_place<kStrips>(u, i, kRows, j, sliver);
    if (u.rows - i == kLanes) tile_in_place<1>(u, i, kLanes, j, sliver);
    if (u.rows - i > kLanes) tile_in_place<2>(u, i, 2 * kLanes, j, sliver);
  }
}

inline void update_panel(const PanelUpdate& u, double* scratch) {
  if (u.rows >= kLanes && u.rows * u.depth <= kMostInPlace) return update_in_place(u, scratch);
  double* strip = scratch;
  double* slivers = scratch + kRows * u.depth;
  for (Index j = 0; j < u.cols; j += kCols) {
    pack<kCols>(u, j, least(kCols, u.cols - j), u.d, slivers + j * u.depth);
  }
  const Index fetch = (u.depth * kCols + u.cols - 1) / u.cols;
  // A short strip costs least at the top of the triangle.
  const Index spare = (u.rows - 1) % kRows / kLanes * kLanes + kLanes;
  for (Index i = 0, rows = 0; i < u.rows; i += rows) {
    rows = least(i == 0 ? spare : kRows, u.rows - i);
    pack<kRows>(u, i, rows, nullptr, strip);
    const bool whole_rows = rows % kLanes == 0 && unbroken(u, i, rows);
    Index fetched = i + rows < u.rows ? 0 : u.depth;
    for (Index j = 0; j < least(u.cols, i + rows); j += kCols) {
      // The next strip lies in `depth` distant places, which no hardware prefetcher follows.
      for (const Index end = least(fetched + fetch, u.depth); fetched < end; ++fetched) {
        const double* next = u.a + fetched * u.lda + i + rows;
        for (Index p = kCacheLine - 1; p < kRows + kCacheLine - 1; p += kCacheLine) fetch_for_later(next + p);
      }
      const Index cols = least(kCols, u.cols - j);
      const double* sliver = slivers + j * u.depth;
      const Index above = j > i ? (j - i) / kLanes * kLanes : 0;  // the diagonal
      if (whole_rows && cols == kCols && unbroken(u, j, cols)) {
        tile(rows - above, u.depth, strip + above, sliver, u.c + place(u, i + above) + place(u, j) * u.ldc,
             u.ldc);
      } else {
        alignas(Pack) double part[kRows * kCols];
        NORMSOL_UNROLL(24)
        for (Index p = 0; p < kRows * kCols; p += kLanes) store(part + p, Pack{});
        tile(rows - above, u.depth, strip + above, sliver, part, kRows);
        scatter(u, i + above, rows - above, j, cols, part);
      }
    }
  }
}

inline void update(const PanelUpdate& u, double* scratch) {
  without_subnormals([&] { update_panel(u, scratch); });
}

// ---- LDLT of a panel

/// A leaf's columns are factored together in registers.
template <Index Cols>
NORMSOL_ALWAYS_INLINE void factor_leaf(Index rows, double* a, Index ld, double* d) {
  double top[Cols][Cols];
  double inverse[Cols];
  NORMSOL_UNROLL(8)
  for (Index j = 0; j < Cols; ++j) {
    NORMSOL_UNROLL(8)
    for (Index i = j; i < Cols; ++i) top[j][i] = a[i + j * ld];
  }
  NORMSOL_UNROLL(8)
  for (Index j = 0; j < Cols; ++j) {
    d[j] = top[j][j];
    inverse[j] = 1 / top[j][j];
    NORMSOL_UNROLL(8)
    for (Index i = Cols - 1; i > j; --i) {
      const double l = top[j][i] * inverse[j];
      NORMSOL_UNROLL(8)
      for (Index k = j + 1; k <= i; ++k) top[k][i] -= l * top[j][k];
      a[i + j * ld] = top[j][i] = l;
    }
  }
  sweep(rows - Cols, [&](Index i, auto zero) {
    using T = decltype(zero);
    T scaled[Cols];
    NORMSOL_UNROLL(8)
    for (Index j = 0; j < Cols; ++j) {
      double* at = a + Cols + i + j * ld;
      scaled[j] = load<T>(at);
      NORMSOL_UNROLL(8)
      for (Index k = 0; k < j; ++k) scaled[j] = multiply_subtract(scaled[k], all<T>(top[k][j]), scaled[j]);
      store(at, scaled[j] * all<T>(inverse[j]));
    }
  });
}

template <Index Most>
NORMSOL_ALWAYS_INLINE void factor_leaf_of(Index cols, Index rows, double* a, Index ld, double* d) {
  if (cols == Most) return factor_leaf<Most>(rows, a, ld, d);
  if constexpr (Most > 1) factor_leaf_of<Most - 1>(cols, rows, a, ld, d);
}

/// Takes from `width` columns at c what the columns of the strip at a leave on them.
template <Index Strips>
NORMSOL_ALWAYS_INLINE void catch_up(Index depth, const double* a, Index ld, const double* sliver, double* c,
                                    Index width) {
  Pack total[kCols][Strips];
  multiply_tile(depth, a, ld, sliver, total);
  NORMSOL_UNROLL(8)
  for (Index q = 0; q < kCols; ++q, c += ld) {
    NORMSOL_UNROLL(3)
    for (Index v = 0; v < Strips; ++v) {
      if (q < width) store(c + v * kLanes, load(c + v * kLanes) - total[q][v]);
    }
  }
}

/// Left-looking, a leaf at a time. The first leaf is so narrow that the rows below it fill whole vectors.
inline void factor_in_place(Index rows, Index cols, double* a, Index ld, double* d, double* sliver) {
  for (Index j = 0, width = (rows - 1) % kCols + 1; j < cols; j += width, width = kCols) {
    width = least(width, cols - j);
    double* own = a + j * ld;
    for (Index k = 0; k < j; ++k) {
      NORMSOL_UNROLL(4)
      for (Index i = 0; i < kCols; i += kLanes)
        store(sliver + k * kCols + i, load(a + j + i + k * ld) * all(d[k]));
    }
    if (Index i = j; j > 0) {
      for (; i + kRows <= rows; i += kRows) catch_up<kStrips>(j, a + i, ld, sliver, own + i, width);
      if (rows - i == kLanes) catch_up<1>(j, a + i, ld, sliver, own + i, width);
      if (rows - i > kLanes) catch_up<2>(j, a + i, ld, sliver, own + i, width);
    }
    factor_leaf_of<kCols>(width, rows - j, own + j, ld, d + j);
  }
}

inline void factor_panel(Index rows, Index cols, double* a, Index ld, double* d, double* scratch) {
  if (cols <= 2 * kTileCols || rows * cols <= kMostInPlace)
    return factor_in_place(rows, cols, a, ld, d, scratch);
  const Index left = (cols / 2 + kTileCols - 1) / kTileCols * kTileCols;
  double* right = a + left + left * ld;
  factor_panel(rows, left, a, ld, d, scratch);
  update_panel({rows - left, cols - left, left, a + left, ld, d, right, ld, nullptr}, scratch);
  factor_panel(rows - left, cols - left, right, ld, d + left, scratch);
}

inline void factor(Index rows, Index cols, double* a, Index ld, double* d, double* scratch) {
  without_subnormals([&] { factor_panel(rows, cols, a, ld, d, scratch); });
}

// ---- Products of vectors with each other

/// A tile at the edge repeats its last vector.
inline void cross_tile(const CrossProducts& p, Index first_a, Index first_b) {
  const double* a[kCols];
  const double* b[kStrips];
  for (Index i = 0; i < kCols; ++i) a[i] = p.a[least(first_a + i, p.a_count - 1)];
  for (Index j = 0; j < kStrips; ++j) b[j] = p.b[least(first_b + j, p.b_count - 1)];
  Pack total[kCols][kStrips];
  NORMSOL_UNROLL(8)
  for (Index i = 0; i < kCols; ++i) {
    NORMSOL_UNROLL(3)
    for (Index j = 0; j < kStrips; ++j) total[i][j] = all(0);
  }
  const Index whole = p.length / kLanes * kLanes;
  for (Index k = 0; k < whole; k += kLanes) {
    Pack right[kStrips];
    NORMSOL_UNROLL(3)
    for (Index j = 0; j < kStrips; ++j) right[j] = load(b[j] + k);
    NORMSOL_UNROLL(8)
    for (Index i = 0; i < kCols; ++i) {
      const Pack left = load(a[i] + k);
      NORMSOL_UNROLL(3)
      for (Index j = 0; j < kStrips; ++j) total[i][j] = multiply_add(left, right[j], total[i][j]);
    }
  }
  double sums[kCols][kStrips];
  NORMSOL_UNROLL(8)
  for (Index i = 0; i < kCols; ++i) {
    NORMSOL_UNROLL(3)
    for (Index j = 0; j < kStrips; ++j) sums[i][j] = sum(total[i][j]);
  }
  for (Index k = whole; k < p.length; ++k) {
    for (Index i = 0; i < kCols; ++i) {
      for (Index j = 0; j < kStrips; ++j) sums[i][j] += a[i][k] * b[j][k];
    }
  }
  for (Index j = 0; j < least(kStrips, p.b_count - first_b); ++j) {
    double* to = p.c + first_a + (first_b + j) * p.ldc;
    for (Index i = 0; i < least(kCols, p.a_count - first_a); ++i) to[i] += sums[i][j];
  }
}

inline void cross(const CrossProducts& products) {
  for (Index i = 0; i < products.a_count; i += kCols) {
    for (Index j = 0; j < products.b_count; j += kStrips) {
      if (i < j + kStrips + products.lead) cross_tile(products, i, j);
    }
  }
}

}  // namespace
}  // namespace normsol
