// Finds the face of a fit, in doubles and in its coefficients alone.
//
// Each round finds the gradient from A itself, adds the coefficients that it pulls most to a working set, and
// minimises over that set. So the Gram matrix has only the columns that matter, and its rounding does not add
// up. A hard row takes part with a heavy weight and a target that moves until it is met: the method of
// multipliers.
#pragma once

#include "methods/box_descent.hpp"
#include "methods/workspace.hpp"

namespace normsol {

class FitSearch {
 public:
  enum class End : std::uint8_t { settled, conflict, stalled };

  /// `model` is the workspace's, or that one with its origin moved.
  FitSearch(Workspace& space, const Model& model, const SoftRows& soft, FitSystem& system);

  /// Whether the point nearest to x0, where it starts, misses some row by far more than rounding.
  [[nodiscard]] bool must_move() const;
  void start(const Vector& x, const Vector& u);
  End run();
  /// With the residual columns and the slack variables.
  void write(Vector& x, Vector& u);
  /// After a conflict: multipliers of the hard rows that may prove it.
  [[nodiscard]] Vector ray() const;

 private:
  void find_values();
  void weigh_bands();
  void find_pulls();
  bool widen_working_set();
  void shorten_step(const Vector& earlier_x, const Vector& earlier_values);
  std::optional<End> move_targets();
  void record();

  Workspace& space_;
  const Model& p_;
  const SoftRows& soft_;
  FitSystem& system_;
  Vector x_;  ///< the residual columns stay at x0, and the slack variables of bands at 0
  BoxDescent descent_{p_, system_, x_, space_.workers};
  Vector weights_, targets_, values_, u_;  ///< u = weights (targets - values)
  Vector pulls_;                           ///< A'u - w (x - x0)
  bool has_values_ = false;
  double noise_ = 0;  ///< the rounding error of a pull, for a column of length 1
  std::vector<std::pair<double, int>> ranked_;
  Indices joining_;
  double last_miss_ = kInf;  ///< of the hard rows, when their targets last moved
  Index changes_at_move_ = -1;
  int stiffenings_ = 0;
};

}  // namespace normsol
