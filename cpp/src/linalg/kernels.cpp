// The table of kernels, with those that pass over vectors. It is compiled once for each instruction set.
// Apart from packs.hpp and its own parts, it must use no inline function or template from elsewhere, Eigen
// and the standard library included: the linker would keep one copy for all the versions.
#include "linalg/kernels.hpp"

#include "linalg/curve_kernels.hpp"
#include "linalg/precise_kernels.hpp"
#include "linalg/tile_kernels.hpp"
#include "platform/packs.hpp"

namespace normsol {
namespace {

// ---- Products with a vector

template <Entry E, class T>
T entry(T value) {
  if constexpr (E == Entry::absolute) return magnitude(value);
  if constexpr (E == Entry::squared) return value * value;
  return value;
}

/// y += sign A x for Cols columns, or y += sign A'x.
template <Entry E, bool Transposed, Index Cols>
NORMSOL_ALWAYS_INLINE void add_columns(Index rows, const double* a, Index ld, double sign, const double* x,
                                       double* y) {
  if constexpr (Transposed) {
    Total totals[Cols];
    sweep_reading(rows, [&](auto read) NORMSOL_INLINE_LAMBDA {
      const auto factor = read(x);
      NORMSOL_UNROLL(4)
      for (Index j = 0; j < Cols; ++j) totals[j].add_product(entry<E>(read(a + j * ld)), factor);
    });
    add_values(totals, sign, y);
  } else {
    double factors[Cols];
    for (Index j = 0; j < Cols; ++j) factors[j] = sign * x[j];
    sweep_halving(rows, [&](Index i, auto zero) {
      using T = decltype(zero);
      T total = load<T>(y + i);
      NORMSOL_UNROLL(4)
      for (Index j = 0; j < Cols; ++j)
        total = multiply_add(entry<E>(load<T>(a + i + j * ld)), all<T>(factors[j]), total);
      store(y + i, total);
    });
  }
}

/// Columns that a product reads side by side.
constexpr Index kGroup = 4;

template <Entry E, bool Transposed>
void add(Index rows, Index cols, const double* a, Index ld, const double* x, double* y) {
  const auto x_at = [&](Index j) { return Transposed ? x : x + j; };
  const auto y_at = [&](Index j) { return Transposed ? y + j : y; };
  Index j = 0;
  for (; j + kGroup <= cols; j += kGroup)
    add_columns<E, Transposed, kGroup>(rows, a + j * ld, ld, 1, x_at(j), y_at(j));
  if (cols - j == 3) add_columns<E, Transposed, 3>(rows, a + j * ld, ld, 1, x_at(j), y_at(j));
  if (cols - j == 2) add_columns<E, Transposed, 2>(rows, a + j * ld, ld, 1, x_at(j), y_at(j));
  if (cols - j == 1) add_columns<E, Transposed, 1>(rows, a + j * ld, ld, 1, x_at(j), y_at(j));
}

template <bool Transposed>
void add_any(Entry kind, Index rows, Index cols, const double* a, Index ld, const double* x, double* y) {
  if (kind == Entry::plain) add<Entry::plain, Transposed>(rows, cols, a, ld, x, y);
  if (kind == Entry::absolute) add<Entry::absolute, Transposed>(rows, cols, a, ld, x, y);
  if (kind == Entry::squared) add<Entry::squared, Transposed>(rows, cols, a, ld, x, y);
}

template <Index Cols>
void add_columns_with_terms(Index rows, const double* a, Index ld, const double* x, double* y,
                            double* terms) {
  Total totals[Cols];
  Total sizes[Cols];
  sweep_reading(rows, [&](auto read) NORMSOL_INLINE_LAMBDA {
    const auto factor = read(x);
    NORMSOL_UNROLL(4)
    for (Index j = 0; j < Cols; ++j) {
      const auto value = read(a + j * ld);
      totals[j].add_product(value, factor);
      sizes[j].add_product(magnitude(value), magnitude(factor));
    }
  });
  add_values(totals, 1, y);
  add_values(sizes, 1, terms);
}

void add_with_terms(Index rows, Index cols, const double* a, Index ld, const double* x, double* y,
                    double* terms) {
  Index j = 0;
  for (; j + kGroup <= cols; j += kGroup)
    add_columns_with_terms<kGroup>(rows, a + j * ld, ld, x, y + j, terms + j);
  for (; j < cols; ++j) add_columns_with_terms<1>(rows, a + j * ld, ld, x, y + j, terms + j);
}

/// In each lane, the greatest miss so far, and where the vector of its row began.
struct Worst {
  Pack miss, at;

  template <Index Strips>
  NORMSOL_ALWAYS_INLINE void look(const LimitedRows& r, Index first, const double* x, double* values) {
    Pack total[Strips] = {};
    const double* a = r.a + first;
    for (Index j = 0; j < r.cols; ++j, a += r.ld) {
      NORMSOL_UNROLL(8)
      for (Index v = 0; v < Strips; ++v) total[v] = multiply_add(load(a + v * kLanes), all(x[j]), total[v]);
    }
    Pack place = all(static_cast<double>(first));
    NORMSOL_UNROLL(8)
    for (Index v = 0; v < Strips; ++v) {
      const Index i = first + v * kLanes;
      store(values + i, total[v]);
      const Pack own = greater(load(r.low + i) - total[v], total[v] - load(r.high + i)) * load(r.scale + i);
      at = if_less(miss, own, place, at);
      miss = greater(own, miss);
      place = place + all(kLanes);
    }
  }
};

Missed most_missed(const LimitedRows& rows, const double* x, double least, double* values) {
  const LimitedRows r = rows;
  Worst worst{all(least), all(0)};
  Index i = 0;
  for (; i + 7 * kLanes < r.rows; i += 8 * kLanes) worst.look<8>(r, i, x, values);
  for (; i + 3 * kLanes < r.rows; i += 4 * kLanes) worst.look<4>(r, i, x, values);
  for (; i + kLanes < r.rows; i += 2 * kLanes) worst.look<2>(r, i, x, values);
  if (i < r.rows) worst.look<1>(r, i, x, values);
  double misses[kLanes];
  double places[kLanes];
  store(misses, worst.miss);
  store(places, worst.at);
  Missed most{-1, least};
  for (Index lane = 0; lane < kLanes; ++lane) {
    if (misses[lane] > most.miss) most = {static_cast<Index>(places[lane]) + lane, misses[lane]};
  }
  return most;
}

void forward(Index rows, Index cols, const double* a, Index ld, double* x) {
  Index j = 0;
  for (; j + kGroup <= cols; j += kGroup) {
    const double* corner = a + j + j * ld;
    for (Index q = 0; q < kGroup; ++q) {
      for (Index p = q + 1; p < kGroup; ++p) x[j + p] -= corner[p + q * ld] * x[j + q];
    }
    add_columns<Entry::plain, false, kGroup>(rows - j - kGroup, corner + kGroup, ld, -1, x + j,
                                             x + j + kGroup);
  }
  for (; j < cols; ++j)
    add_columns<Entry::plain, false, 1>(rows - j - 1, a + j + 1 + j * ld, ld, -1, x + j, x + j + 1);
}

void backward(Index rows, Index cols, const double* a, Index ld, double* x) {
  Index j = cols - 1;
  for (; j >= cols / kGroup * kGroup; --j) {
    add_columns<Entry::plain, true, 1>(rows - j - 1, a + j + 1 + j * ld, ld, -1, x + j + 1, x + j);
  }
  for (j -= kGroup - 1; j >= 0; j -= kGroup) {
    const double* corner = a + j + j * ld;
    add_columns<Entry::plain, true, kGroup>(rows - j - kGroup, corner + kGroup, ld, -1, x + j + kGroup,
                                            x + j);
    for (Index p = kGroup - 1; p > 0; --p) {
      for (Index q = 0; q < p; ++q) x[j + q] -= corner[p + q * ld] * x[j + p];
    }
  }
}

// ---- A path clipped to a box

template <class T>
struct PathPoint {
  T z, t, x, inside;

  PathPoint(const ClippedPath& p, Index i, double step) : z(load<T>(p.z + i)) {
    const T scale = load<T>(p.scale + i);
    t = multiply_add(all<T>(step), scale * z, load<T>(p.t + i));
    x = lesser(load<T>(p.high + i), greater(load<T>(p.low + i), t));
    inside = where_equal(x, t, scale);
  }
};

PathSlope slope(const ClippedPath& path, double step) {
  Total change;
  Total curvature;
  sweep(path.size, [&, p = path](Index i, auto zero) {
    using T = decltype(zero);
    const PathPoint<T> point(p, i, step);
    change.add_product(point.z, point.x - load<T>(p.x + i));
    curvature.add_product(point.inside * point.z, point.z);
  });
  return {change.value(), curvature.value()};
}

Index advance(const ClippedPath& path, double step, double* inside) {
  Total unchanged;
  sweep(path.size, [&, p = path](Index i, auto zero) {
    using T = decltype(zero);
    const PathPoint<T> point(p, i, step);
    const T one = all<T>(1);
    unchanged.add_product(where_equal(point.inside, load<T>(inside + i), one), one);
    store(p.t + i, point.t);
    store(p.x + i, point.x);
    store(inside + i, point.inside);
  });
  return path.size - static_cast<Index>(unchanged.value());
}

}  // namespace

extern const Kernels NORMSOL_KERNELS = {update,
                                        factor,
                                        forward,
                                        backward,
                                        add_any<false>,
                                        add_any<true>,
                                        add_with_terms,
                                        slope,
                                        advance,
                                        most_missed,
                                        bend,
                                        split_pull,
                                        cross,
                                        add_precisely,
                                        dot_precisely,
                                        subtract_columns_precisely,
                                        dot_columns_precisely};

}  // namespace normsol
