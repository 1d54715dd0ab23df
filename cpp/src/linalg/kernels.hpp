// The loops that depend on the instruction set, as a table of functions chosen at run time.
// Matrices are column-major; `ld` is the distance between columns.
#pragma once

#include <cstddef>
#include <cstdint>

namespace normsol {

using Index = std::ptrdiff_t;

/// The most columns in a panel. A packed strip of 24 rows then fills half of a 48 kB first-level cache.
constexpr Index kPanelWidth = 128;
/// The most rows or columns in a register tile, with any instruction set.
constexpr Index kTileRows = 24;
constexpr Index kTileCols = 8;

/// C -= A diag(d) B', where B is the first `cols` rows of A. Entries above C's diagonal become meaningless.
struct PanelUpdate {
  Index rows, cols, depth;  ///< cols and depth are at most kPanelWidth
  const double* a;
  Index lda;
  const double* d;
  double* c;
  Index ldc;
  const int* map;  ///< if not null, row i of A belongs to row and column map[i] of C; increasing
};

/// What a product does to each entry of the matrix first.
enum class Entry : std::uint8_t { plain, absolute, squared };

/// The path clip(t + step * scale * z, low, high), which is x at step 0.
struct ClippedPath {
  Index size;
  const double *scale, *z, *low, *high;
  double *t, *x;
};

struct PathSlope {
  double change;     ///< z'(path(step) - x)
  double curvature;  ///< its derivative
};

/// How x follows z = A'u, before it is clipped.
enum class Curve : std::uint8_t {
  line,           ///< x0 + z / w
  relative_line,  ///< x0 + |x0| z / w
  exponential,
  logistic
};

/// Entry i is at[i & mask]. With a mask of 0, `at` holds one number kTileCols times.
struct Lane {
  const double* at;
  std::size_t mask;
};

/// What becomes of the variables that a kernel has moved along their curve.
enum class Yield : std::uint8_t {
  values,    ///< x, d and the unit squared are stored in `to`, in that order
  sums,      ///< x, its negative part, d and the unit squared are added to `to`, and summed
  totals,    ///< those four are only summed, and z and dz must be zeros
  products,  ///< d dz is added to the first of `to`, and summed
};

/// Consecutive variables. Their pull is z + z_plus, and likewise along a direction. d is the slope of x,
/// which is 0 at a bound.
struct Bending {
  Curve curve;
  Yield yield;
  Index size;
  Lane x0, w, lb, ub;
  const double *z, *dz;
  const double* growth;  ///< exp(pull / w) / growth_times, or null if that is not known
  double* to[4];
  double z_plus, dz_plus, growth_times;
};

struct BendingSums {
  double objective;
  double curvature;  ///< of d dz^2
  double free;       ///< a count
  double of[4];      ///< what was added to `to`
};

/// c[i + j * ldc] += a[i]'b[j], for vectors that lie anywhere. Entries with i > j + lead become meaningless.
struct CrossProducts {
  Index length;
  const double* const* a;
  Index a_count;
  const double* const* b;
  Index b_count, lead;
  double* c;
  Index ldc;
};

/// Limits on the rows of A x. The arrays have room for a multiple of kTileCols rows, all of which may be
/// read.
struct LimitedRows {
  Index rows, cols;
  const double* a;
  Index ld;
  const double *low, *high, *scale;
};

struct Missed {
  Index row;
  double miss;  ///< times the row's scale
};

/// Running sums in twice the precision, as in DoubleDouble::accumulate, with the two parts in separate
/// arrays.
struct PreciseSums {
  double *high, *low;
};

struct DoubleDouble;

/// Some compressed columns.
struct PreciseColumns {
  Index count;
  const int *starts, *rows;
  const double* values;
};

/// Consecutive variables at x, with their pull z = A'u.
struct SolvedVariables {
  Index count;
  const double *x0, *w, *lb, *ub, *x, *z;
};

struct Kernels {
  /// `scratch` holds (width + kTileRows + kTileCols) * width numbers, for panels of at most `width` columns.
  void (*update)(const PanelUpdate& update, double* scratch);
  /// Overwrites a panel by its unit lower-trapezoidal factor L, and writes the pivots to d.
  void (*factor)(Index rows, Index cols, double* a, Index ld, double* d, double* scratch);
  /// One panel's part in solving L y = x, and in solving L'y = x, in place.
  void (*forward)(Index rows, Index cols, const double* a, Index ld, double* x);
  void (*backward)(Index rows, Index cols, const double* a, Index ld, double* x);
  /// y += A x, and y += A'x.
  void (*add_product)(Entry entry, Index rows, Index cols, const double* a, Index ld, const double* x,
                      double* y);
  void (*add_transposed)(Entry entry, Index rows, Index cols, const double* a, Index ld, const double* x,
                         double* y);
  /// y += A'x, and terms += |A|'|x|.
  void (*add_with_terms)(Index rows, Index cols, const double* a, Index ld, const double* x, double* y,
                         double* terms);
  PathSlope (*slope)(const ClippedPath& path, double step);
  /// Moves t and x along the path, and sets `inside` to `scale` where t is within its limits and to 0
  /// elsewhere. Returns how many entries of `inside` changed.
  Index (*advance)(const ClippedPath& path, double step, double* inside);
  /// Writes A x, and finds the row that misses its limits by most; or row -1, if none does by more than
  /// `least`.
  Missed (*most_missed)(const LimitedRows& rows, const double* x, double least, double* values);
  BendingSums (*bend)(const Bending& bending);
  /// Parts z - y, where `y` is the gradient, between h and g; but only for a bound that is within `reach` of
  /// x. It finds the y of a line, unless `at.w` is null.
  void (*split_pull)(const SolvedVariables& at, double reach, double* y, double* h, double* g);
  void (*cross)(const CrossProducts& products);
  /// y += a x for one number x, and y += a'x for one number y. Null without a fused multiplication.
  void (*add_precisely)(Index size, const double* a, PreciseSums x, PreciseSums y);
  void (*dot_precisely)(Index size, const double* a, PreciseSums x, PreciseSums y);
  /// y -= A x, and y += A'x, as running sums. Null like the last two.
  void (*subtract_columns_precisely)(const PreciseColumns& A, const DoubleDouble* x, DoubleDouble* y);
  void (*dot_columns_precisely)(const PreciseColumns& A, const DoubleDouble* x, DoubleDouble* y);
};

/// The best that this processor runs, or those that NORMSOL_ISA names.
const Kernels& kernels();

}  // namespace normsol
