// The dual Newton method's iterate for a stored matrix: with x, and which variables and rows are active.
//
// A variable of positive weight follows u exactly. An inequality row takes part while it has a multiplier or
// is violated. A variable of zero weight is held at a bound while A'u pushes it there, and otherwise moves
// under a slight proximal weight.
#pragma once

#include "methods/dual_point.hpp"
#include "methods/relaxation.hpp"

namespace normsol {

class StoredPoint final : public DualPoint {
 public:
  explicit StoredPoint(Workspace& space) : DualPoint(space), relaxation_(space) {}

  /// Starts from u = 0 and the point of the box nearest to x0.
  void start();
  /// `near` matters only for variables of zero weight: those at a bound may start as active.
  void start(const Vector& near, const Vector& multipliers);

  Ascent find_direction(const Guidance& guidance) override;
  PathSlope slope(double step) override;
  Index move(double step) override;
  double offer() override { return space_.verifier.offer(x, u); }
  [[nodiscard]] bool steps_are_cheap() override {
    return space_.system.updates_cheaply() || space_.system.iterated();
  }
  /// Soft bounds change every weight, which forfeits an update of the matrix or the last solve's factor.
  [[nodiscard]] bool starts_soft(bool warm) override { return !warm && !space_.system.updates_cheaply(); }

  /// Whether sweeps follow the steps.
  [[nodiscard]] bool relaxes() const { return may_relax_; }

  /// Remembers u, x, t and the norm; and goes back to them, for a method that needs no more.
  void keep();
  void retreat();

  Vector x;
  Vector t;  ///< x before clipping. It is summed step by step, so x is accurate even where A'u cancels badly.
  Vector d;  ///< the system's weights: 0 for an active variable
  Vector dz;            ///< A'du
  double proximal = 0;  ///< the weight of a free variable of zero weight, in its unit

 private:
  void allocate();
  const Vector& softened_weights(const Guidance& guidance);
  /// The right-hand side that makes a whole step cancel the residual.
  void find_right_side(Vector& rhs) const;
  /// Clears the rounding errors that a solve leaves in du and dz on the rows that take no part.
  void confine_direction();
  Index move(double step, bool with_terms);
  [[nodiscard]] bool plain() const {
    return space_.model.weightless.empty() && space_.model.size() == space_.model.n;
  }
  [[nodiscard]] ClippedPath path(Index first, Index count);
  template <class Visit>
  Eigen::Vector2d sum_along_path(Index size, const Visit& visit);
  Index advance(double step);
  Index release_rows();
  Index classify_weightless();
  Index classify_rows(Index first, Index count);
  Index stop_multipliers(Index first, Index count);
  Index count_in_rows(Index (StoredPoint::*visit)(Index, Index));
  [[nodiscard]] bool is_much_bound() const;
  Index relax();
  Index find_residual();

  struct Kept {
    Vector u, x, t;
    double norm = 0;
  };

  Relaxation relaxation_;
  Kept kept_;
  bool may_relax_ = false, cold_ = false, has_units_ = false;
  double row_softness_ = 1;               ///< the share of the softness that inequality rows get
  Index released_ = 0, row_changes_ = 0;  ///< rows that the last move let go, and that it changed in all
  Vector rhs_, soft_, unit_;
  Vector scale_, low_, high_;  ///< the path's, unless the problem is plain
  Eigen::Matrix2Xd sums_;
  Vector pull_, drift_;  ///< A'u, and the proximal move that it causes, for variables of zero weight
};

}  // namespace normsol
