// Goldfarb and Idnani's dual active-set method (1983), for few variables of positive weight under many
// limits.
//
// x is always the nearest point to x0 under the limits that are active. A violated limit joins them, and
// those whose multipliers it brings to zero leave, each by a change of one row in the factor. In units, the
// normal of each row and of each bound has length 1.
#pragma once

#include "methods/row_pool.hpp"

namespace normsol {

class DualActiveSet {
 public:
  static bool suits(const Model& model);

  /// It keeps its memory for all the problems that the workspace will hold.
  explicit DualActiveSet(Workspace& space);

  /// Takes up the present one.
  void reset();
  /// Whether the point nearest to x0, where it starts, misses some row by far more than rounding.
  [[nodiscard]] bool must_move() const;
  /// Makes active the limits that the multipliers point at, as far as they still belong there.
  void start(const Vector& x, const Vector& multipliers);
  Outcome run();

 private:
  enum class Step : std::uint8_t { joined, conflict, stuck };

  Outcome iterate();
  [[nodiscard]] double negligible() const;
  [[nodiscard]] bool is_equation(int id) const { return id < p_.m && p_.row_lb[id] == p_.row_ub[id]; }
  void survey_rows();
  std::optional<Limit> most_violated();
  Limit load_row(int i, double sign);
  Limit load_bound(Index j, double sign);
  double project_normal();
  void take_from_direction(const double* shares);
  void project_again();
  Step enforce(const Limit& limit);
  void join(const Limit& limit, double multiplier, double pivot);
  void leave(Index position);
  void restore_active();
  void write_point();
  Outcome prove_conflict(const Limit& limit);
  Outcome seek_verdict();

  [[nodiscard]] Index active() const { return length(face_.limits); }
  [[nodiscard]] double* normal(Index position) const { return normals_ + position * ld_; }
  [[nodiscard]] Eigen::Map<Vector> variables(double* values) const { return {values, n_}; }

  Workspace& space_;
  const Model& p_;
  Index n_, ld_, steps_ = 0;
  RowPool pool_;

  Vector x_, u_;
  Buffer storage_;  ///< of all the arrays below
  /// x = origin + unit y
  double *origin_, *unit_, *y_, *low_, *high_;
  double *normals_, *multipliers_;  ///< of the active limits, and then of the one that is joining
  /// That one's row of the factor, its shares of the active normals, and the rest of it; a correction to the
  /// shares.
  double *row_, *shares_, *direction_, *more_, *spare_;
  double origin_size_ = 0, most_missed_ = 0;  ///< in units
  FactoredFace face_;
  double drift_ = 0;      ///< how far the factor's diagonal may have strayed from 1
  double own_pivot_ = 1;  ///< what the factor alone would give the joining limit
};

}  // namespace normsol
