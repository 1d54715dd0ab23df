// A primal-dual interior-point method: a predictor and a corrector, proximal regularisation about the current
// point, and Newton steps on the active set to finish.
//
// The usual method stops each step at the first bound in its way. This one takes the whole step, and then
// moves only the pairs that crossed back inside, at the price of residuals that the next step removes.
#pragma once

#include "methods/interior_point.hpp"
#include "methods/newton.hpp"

namespace normsol {

class PrimalDual {
 public:
  /// Where `newton` stopped, or cold. The last two start further out, and stop their steps at the bounds:
  /// that is slower but steadier, and `far` suits a remote solution.
  enum class Origin : std::uint8_t { newton, cold, wary, far };

  /// `newton` also serves for the finish.
  PrimalDual(Workspace& space, Newton& newton, Origin origin);

  /// Stalls early if the problem looks infeasible, unless it starts far out.
  Outcome run();
  [[nodiscard]] bool suspects_infeasibility() const { return suspicious_; }

 private:
  using Array = InteriorPoint::Array;
  using Piece = InteriorPoint::Piece;
  using Sums = InteriorPoint::Sums;

  [[nodiscard]] bool is_wary() const { return origin_ >= Origin::wary; }
  Outcome iterate();
  void start();
  void record();
  std::optional<Outcome> try_to_finish();
  void offer_point();
  void factor();
  void pose(const Piece& piece);
  template <class Visit>
  Sums solve(bool refine, const Visit& visit);
  void find_step();
  void stop_at_bounds();
  bool proves_infeasibility();
  void take_step();
  void balance_proximal_weight(double previous_norm);
  void judge_progress();

  Workspace& space_;
  Newton& newton_;
  Origin origin_;
  InteriorPoint point_;
  Certifier certifier_;

  Vector d_, e_, f_, rhs_;
  Array target_, inverse_s_;
  InteriorPoint::Step step_;

  double proximal_;     ///< the weight of a variable of zero weight, in its unit
  double drag_ = kInf;  ///< the part of the pull that the proximal weight left in the last long step
  double most_excess_ = 0;
  double error_ = kInf, least_error_ = kInf, finish_at_;
  double infeasibility_ = 1,
         least_infeasibility_ = 1;  ///< the share of the first residuals that steps have left
  Index steps_ = 0, steps_without_progress_ = 0;

  Index setbacks_ = 0;  ///< steps in a row that were short, or widened the gap
  bool started_ = false, suspicious_ = false, finish_tried_ = false;
  bool careful_;  ///< whether solves are refined
};

}  // namespace normsol
