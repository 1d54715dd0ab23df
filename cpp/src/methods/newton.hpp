// The dual Newton method.
//
// With w > 0, each distance has an x(u) that solves the box, such as clip(x0 + A'u / w), and the dual is
// concave. Each step solves for the columns that are free, and searches the dual along that direction.
#pragma once

#include "methods/stored_point.hpp"

namespace normsol {

class Newton {
 public:
  /// The role decides how soon the method gives up.
  enum class Role : std::uint8_t { alone, by_sums, first_try, warm_try, early_finish, last_finish };

  explicit Newton(Workspace& space) : space_(space), stored_(space) {}

  /// Set its start before `run`.
  StoredPoint& point() { return stored_; }
  Outcome run(Role role) { return run(role, stored_); }
  /// From another kind of point, which must have been started.
  Outcome run(Role role, DualPoint& point);
  void forget() { steps_ = 0; }
  /// Whether the last run ended near enough to its best for another method to go on from there.
  [[nodiscard]] bool left_a_fair_point() const;

 private:
  Outcome iterate();
  [[nodiscard]] double scale() const;
  [[nodiscard]] bool trying() const { return role_ == Role::first_try || role_ == Role::warm_try; }
  [[nodiscard]] bool finishing() const { return role_ >= Role::early_finish; }
  [[nodiscard]] bool multipliers_swamp_x() const;
  void set_delta(double delta);
  bool hands_over();
  std::optional<Outcome> seek_verdict();
  [[nodiscard]] bool lags();
  [[nodiscard]] bool hopeless();
  double search_line(const DualPoint::Ascent& ascent);
  bool proves_infeasibility(bool flat);
  void take_step(double step);
  void adapt_regularisation(double step);

  Workspace& space_;
  StoredPoint stored_;
  DualPoint* point_ = &stored_;  ///< of the present run
  Role role_ = Role::alone;

  Vector e_;
  double delta_ = 0;     ///< the dual regularisation, as a share of each row's size
  double softness_ = 0;  ///< how far beyond its bound an active variable still counts, in residual norms
  double previous_norm_ = 0, first_norm_ = 0, least_norm_ = 0, kept_norm_ = 0;
  double error_ = 0;
  double refined_at_ = 0,
         handed_over_at_ = 0;  ///< the error, and the residual, at which refinement last failed
  Index steps_ = 0, steps_without_progress_ = 0;
  Index changes_ = 0;  ///< variables and rows that the last step freed or bound
  bool on_ray_ = false;
};

}  // namespace normsol
