// The optimality conditions on a solution's face, linearised:
//
//   A dx + give du = r    in the active rows
//   dx / slope - A'du = g   for the free variables
//
// with du = 0 and dx = 0 elsewhere. They are symmetric but for a sign, so they serve for gradients too.
#pragma once

#include "methods/workspace.hpp"

namespace normsol {

inline MatrixView transposed(MatrixView A) {
  std::swap(A.rows, A.cols);
  const bool dense = A.layout == Layout::row_major || A.layout == Layout::column_major;
  const bool by_rows = A.layout == Layout::row_major || A.layout == Layout::csr;
  A.layout =
      dense ? (by_rows ? Layout::column_major : Layout::row_major) : (by_rows ? Layout::csc : Layout::csr);
  return A;
}

/// (r, g) or (du, dx). Like Face's, the columns are as many as the Model's, and zero beyond the caller's.
struct FaceVector {
  Vector rows, columns;
};

struct Face {
  Workspace& space;
  MatrixView given{};  ///< the caller's A
  Vector give{};       ///< 1 / row_w, or infinite for a row that is not active
  Vector slope{};      ///< 0 for a variable that is held, and infinite for a free one of zero weight
  Vector variance{};   ///< the slope, with the variable's unit where that is infinite
  Vector row_size{};   ///< a row's unit on this face, squared
  Indices weightless{};

  [[nodiscard]] bool is_active(Index i) const { return give[i] < kInf; }
};

/// A factor of a face's conditions, made regular by a slight addition to `give` and to a weight that is 0.
class FaceFactor {
 public:
  FaceFactor() = default;
  FaceFactor(const FaceFactor&) = delete;
  FaceFactor& operator=(const FaceFactor&) = delete;
  virtual ~FaceFactor() = default;

  /// Returns false if this way does not suit the face, and may throw Breakdown.
  virtual bool set(const Face& face) = 0;
  virtual void solve(const Face& face, const FaceVector& rhs, FaceVector& step) = 0;
  /// The same for a first step, which may also make up for the shift.
  virtual void solve_first(const Face& face, const FaceVector& rhs, FaceVector& step) {
    solve(face, rhs, step);
  }
  /// Solves for the shift times `step`. Only the shift resists a dependence, so that stays and all else
  /// shrinks. The weighted variables of the answer may be left at 0.
  virtual void pass_through_shift(const Face& face, FaceVector& step, FaceVector& scratch) {
    scratch.rows = shift.rows.cwiseProduct(step.rows);
    scratch.columns = shift.columns.cwiseProduct(step.columns);
    solve(face, scratch, step);
  }
  /// Whether the last solve was by conjugate gradients, which add nothing along a dependence.
  [[nodiscard]] virtual bool iterated() const { return false; }

  FaceVector shift;  ///< those additions
};

}  // namespace normsol
