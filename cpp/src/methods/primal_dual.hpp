// A primal-dual interior-point method: Mehrotra's predictor and corrector, Gondzio's further correctors,
// proximal regularisation about the current point, and Newton steps on the active set to finish.
#pragma once

#include "methods/newton.hpp"

namespace normsol {

class PrimalDual {
 public:
  PrimalDual(Context& context, Newton& finisher) : c_(context), finisher_(finisher) {}

  /// Stalls early if the problem looks infeasible. A second call then goes on as if it were not.
  Outcome run();
  [[nodiscard]] bool suspects_infeasibility() const { return suspicious_; }

 private:
  using Array = Eigen::ArrayXd;

  struct Direction {
    Vector x, u, z;
    Array s, l;
    double primal_step = 0, dual_step = 0;
  };

  Outcome iterate();
  void list_bounds();
  void start();
  void measure();
  std::optional<Outcome> try_to_finish();
  void offer_point();
  bool proves_infeasibility();
  void factor();
  void find_direction();
  void solve(Direction& to, bool refine);
  void take_step();

  Context& c_;
  Newton& finisher_;

  // One entry for each finite bound: sign (x - bound) = s >= 0, with the multiplier l >= 0.
  Indices variable_;
  Array sign_, bound_, s_, l_;
  Array bound_residual_, target_, inverse_s_;

  Vector x_, u_, z_;
  Vector r_, dual_residual_;
  Vector d_, e_, f_, rhs_;
  Direction step_, trial_;

  double scale_ = 0;  ///< the distance to the start point
  double mu_ = 0, objective_ = 0, norm_ = 0, first_norm_ = 0;
  double progress_ = kInf, least_progress_ = kInf, finish_at_ = 0;
  double infeasibility_ = 1;
  Index steps_ = 0, steps_without_progress_ = 0;
  bool started_ = false, suspicious_ = false, trusting_ = false;
};

}  // namespace normsol
