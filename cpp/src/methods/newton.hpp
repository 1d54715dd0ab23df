// The dual Newton method.
//
// With w > 0, x(u) = clip(x0 + A'u / w) solves the box, and the dual is a concave piecewise quadratic in u.
// Each step solves for the columns that are free, and searches the dual along that direction.
// An inequality row takes part while it has a multiplier or is violated. A variable of zero weight is held at a
// bound while A'u pushes it there, and otherwise moves under a slight proximal weight.
#pragma once

#include "methods/context.hpp"

namespace normsol {

class Newton {
 public:
  /// How soon the method gives up.
  enum class Role : std::uint8_t { alone, first_try, finish };

  explicit Newton(Context& context) : c_(context) {}

  /// Starts from u = 0 and the point of the box nearest to x0.
  void start();
  /// x matters only for variables of zero weight: those at a bound start as active.
  void start(const Vector& x, const Vector& u);
  Outcome run(Role role);

  /// Whether the start point is within rounding of the rows, so that the verifier should look at it.
  [[nodiscard]] bool nearly_feasible() const;
  [[nodiscard]] const Vector& x() const { return x_; }
  [[nodiscard]] const Vector& u() const { return u_; }

 private:
  void allocate();
  [[nodiscard]] ClippedPath path();
  Outcome iterate();
  bool converged();
  [[nodiscard]] bool hopeless() const;
  void find_direction();
  double search_line();
  bool proves_infeasibility();
  void take_step(double step);
  void adapt_regularisation(double step);
  bool release_rows_after(double step);
  void classify_weightless();
  void classify_rows();
  void find_residual();

  Context& c_;
  Role role_ = Role::alone;

  Vector u_, x_;
  Vector t_;  ///< x before clipping. It is summed step by step, so x is accurate even where A'u cancels badly.
  Vector d_;  ///< the system's weights: 0 for an active variable
  Vector scale_, low_, high_;  ///< the path's; used only if there are zero weights or inequalities
  Vector pull_, drift_;        ///< A'u, and the proximal move that it causes, for variables of zero weight
  Vector r_, rhs_, e_, du_, dz_;
  bool plain_ = true;  ///< equations and positive weights only

  double delta_ = 0;  ///< the dual regularisation, as a share of each row's size
  double norm_ = 0, previous_norm_ = 0, first_norm_ = 0, least_norm_ = 0;
  double error_ = 0;
  double objective_ = 0;
  Index steps_ = 0, steps_without_progress_ = 0;
  Index changes_ = 0;  ///< variables and rows that the last step freed or bound
  bool on_ray_ = false;
};

}  // namespace normsol
