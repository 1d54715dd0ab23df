// A primal-dual interior-point method: Mehrotra's predictor and corrector, Gondzio's further correctors,
// proximal regularisation about the current point, and Newton steps on the active set to finish.
#pragma once

#include "methods/newton.hpp"

namespace normsol {

class PrimalDual {
 public:
  /// Where `newton` stopped; near the problem's own scale; or far outside it, which suits a remote solution.
  enum class Origin : std::uint8_t { newton, near, far };

  /// `newton` also serves for the finish.
  PrimalDual(Context& context, Newton& newton, Origin origin) : c_(context), newton_(newton), certifier_(context), origin_(origin) {}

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
  void start_cold();
  void start_from_newton();
  void place_pairs(const Vector& t, double distance, double multiplier);
  void measure();
  void record(double step);
  std::optional<Outcome> try_to_finish();
  void offer_point();
  void round_to_face();
  bool proves_infeasibility();
  void factor();
  void find_direction();
  void solve(Direction& to, bool refine);
  void take_step();

  Context& c_;
  Newton& newton_;
  Certifier certifier_;
  Origin origin_;

  // One entry for each finite bound: sign (x - bound) = s >= 0, with the multiplier l >= 0.
  Indices variable_;
  Array sign_, bound_, s_, l_;
  Array bound_residual_, target_, inverse_s_;

  Vector x_, u_, z_;
  Vector r_, dual_residual_;
  Vector d_, e_, f_, rhs_;
  Direction step_, trial_;

  double scale_ = 0;  ///< the distance to the start point
  double proximal_ = 0;
  double pull_ = 0;  ///< the dual residual of the variables of zero weight, as a share of u
  double mu_ = 0, objective_ = 0, norm_ = 0;
  double progress_ = kInf, least_progress_ = kInf, finish_at_ = 0;
  double infeasibility_ = 1, least_infeasibility_ = 1;  ///< the share of the first residuals that steps have left
  Index short_steps_ = 0, steps_ = 0, steps_without_progress_ = 0;
  bool started_ = false, suspicious_ = false, trusting_ = false;
};

}  // namespace normsol
