// The dual Newton method's iterate where the columns are known only by their sums. Each trial step is one
// pass over them, and the step that is taken needs no other.
#pragma once

#include "columns/local.hpp"
#include "methods/dual_point.hpp"

namespace normsol {

class SummedPoint final : public DualPoint {
 public:
  /// While it lives, the rows' units follow the point. They must, as the entropy's x may go anywhere.
  SummedPoint(Workspace& space, Columns& columns, LocalColumns* local);
  SummedPoint(const SummedPoint&) = delete;
  SummedPoint& operator=(const SummedPoint&) = delete;
  ~SummedPoint() override;

  /// `margins` are equations whose entries are all 1.
  [[nodiscard]] static bool is_wide(Index rows, Index cols, bool margins);
  /// Whether sums serve the squared distance better than a point that keeps x.
  [[nodiscard]] static bool suits(Workspace& space);

  /// If `may_give_way`, the loop ends once few variables are free.
  void start(const Vector& multipliers, bool may_give_way);
  [[nodiscard]] const Position& position() const { return at_; }

  Ascent find_direction(const Guidance& guidance) override;
  PathSlope slope(double step) override;
  Index move(double step) override;
  double offer() override;
  [[nodiscard]] bool steps_are_cheap() override { return true; }
  [[nodiscard]] bool starts_soft(bool /*warm*/) override { return false; }
  [[nodiscard]] bool gives_way() const override;
  bool proves_infeasibility(const Vector& ray) override;

 private:
  [[nodiscard]] bool is_line() const { return columns_.shape().curve <= Curve::relative_line; }
  [[nodiscard]] bool is_far() const;
  void start_from_above();
  void arrive();
  void adopt_units();
  bool find_scaling();
  void solve_for_direction(const Guidance& guidance);
  void go(double step);
  void return_to_point();
  [[nodiscard]] double dual_value(const Vector& multipliers, const Position& at) const;
  [[nodiscard]] double dual_slope(const Vector& multipliers, const Position& at) const;

  Columns& columns_;
  LocalColumns* local_;  ///< the same, or null
  Vector given_size_;    ///< the rows' units at x0
  Position at_, trial_;
  Vector trial_u_, live_du_;  ///< du, without the rows whose multipliers have stopped at zero
  Vector side_;               ///< the sign that each multiplier heads for
  Vector e_, rates_;
  std::optional<double> tried_;  ///< the step at which the columns stand, if not at the point
  Ascent ascent_{};
  double imbalance_ = kInf;
  double last_step_ = 0;
  double stretch_ = 1;  ///< of the next direction
  int setbacks_ = 0;
  Index steps_ = 0;
  bool may_give_way_ = false, disturbed_ = false, vanishing_ = false;
};

}  // namespace normsol
