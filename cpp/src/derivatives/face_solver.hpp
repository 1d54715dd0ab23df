// Solves a face's conditions to rounding, by refinement with the cheapest factor that gets there.
//
// Dependent rows, or dependent columns of zero weight, make them singular. The part of the right side that
// cannot be met is then left out, and the solution is the shortest, so that the map stays linear and has the
// same adjoint.
#pragma once

#include <array>

#include "derivatives/face_factors.hpp"

namespace normsol {

class FaceSolver {
 public:
  explicit FaceSolver(const Face& face) : face_(face) {}

  /// Follows a change of the face.
  void reset();
  /// Unless `needs_du`, that may be any of the solutions. Throws if no factor is precise enough.
  const FaceVector& solve(const FaceVector& rhs, bool needs_du);

 private:
  /// Rows and columns have dependences of their own.
  enum class Part : std::uint8_t { rows, columns, both };

  bool set_factor();
  bool blurs_dependence();
  bool has_dependent_rows();
  bool solve_with_factor(const FaceVector& rhs, bool needs_du);
  bool refine(double given);
  double find_residual(double given);
  bool shorten(Part part);
  bool keep_unresisted(Part part, double negligible);
  bool is_dependence();
  void apply(const FaceVector& v);
  [[nodiscard]] double row_norm(const Vector& r) const;
  [[nodiscard]] double column_norm(const Vector& g) const;
  [[nodiscard]] double loose_length(const FaceVector& v) const;
  [[nodiscard]] FaceFactor& factor() const { return *factors_[way_]; }

  const Face& face_;
  std::array<std::unique_ptr<FaceFactor>, kFaceWays> factors_;
  std::size_t way_ = 0;
  bool is_set_ = false;
  Vector weight_;  ///< 1 / slope, or 0 for a variable that is held
  FaceVector rhs_, solution_, residual_, step_, probe_;
};

}  // namespace normsol
