// A primal-dual interior-point method: Mehrotra's predictor and corrector, Gondzio's further correctors,
// proximal regularisation about the current point, and Newton steps on the active set to finish.
#pragma once

#include "methods/interior_point.hpp"
#include "methods/newton.hpp"

namespace normsol {

class PrimalDual {
 public:
  /// Where `newton` stopped; cold, at the problem's own scale; or far outside that, which suits a remote
  /// solution.
  enum class Origin : std::uint8_t { newton, cold, far };

  /// `newton` also serves for the finish.
  PrimalDual(Workspace& space, Newton& newton, Origin origin);

  /// Stalls early if the problem looks infeasible, unless it starts far out.
  Outcome run();

 private:
  using Array = InteriorPoint::Array;

  struct Direction {
    Vector x, u, z;
    Array s, l;
    double primal_step = 0, dual_step = 0;

    [[nodiscard]] double shorter_step() const { return std::min(primal_step, dual_step); }
  };

  Outcome iterate();
  void start();
  void record(double step);
  std::optional<Outcome> try_to_finish();
  void offer_point();
  void factor();
  void solve(Direction& to, bool refine);
  void find_direction();
  void correct_further(double goal);
  bool proves_infeasibility();
  void take_step();
  void balance_proximal_weight(double previous_norm, double previous_pull);
  void judge_progress();

  Workspace& space_;
  Newton& newton_;
  Origin origin_;
  InteriorPoint point_;
  Certifier certifier_;

  Vector d_, e_, f_, rhs_;
  Array target_, inverse_s_, inverse_l_;
  Direction step_, trial_;

  double proximal_;  ///< the weight of a variable of zero weight, in its unit
  double error_ = kInf, least_error_ = kInf, finish_at_;
  double infeasibility_ = 1,
         least_infeasibility_ = 1;  ///< the share of the first residuals that steps have left
  Index steps_ = 0, short_steps_ = 0, steps_without_progress_ = 0;
  bool started_ = false, suspicious_ = false, finish_tried_ = false;
  bool careful_;  ///< whether solves are refined
};

}  // namespace normsol
