// Where the data may carry rounding errors of its own. Integers and short binary fractions are taken as
// exact. Any other number may be what is left of a decimal or of a calculation, so its last place decides no
// verdict: rows that depend on each other but for that place are dependent, and totals that agree but for it
// agree. That excuse reaches as far as the part of the problem that the number is in.
#pragma once

#include "problem/model.hpp"

namespace normsol {

/// Reads the data only when asked, and only as far as the question needs.
class DataRounding {
 public:
  /// The error of an entry that a short calculation made, as a share of its terms.
  static constexpr double kShare = 16 * kEpsilon;
  /// Among numbers larger than this, what would pass for rounding may be a conflict in exact data.
  static constexpr double kLarge = 1e8;

  DataRounding(const Model& model, Workers& workers) : model_(model), workers_(workers) {}

  /// `computed` says that the limits come from rounded data, whatever they look like.
  void reset(bool computed);
  [[nodiscard]] bool is_computed() const { return computed_; }
  bool in_matrix();
  /// In A or in the limits.
  bool anywhere();
  /// Whether the excuse reaches a row or a variable.
  bool in_row(Index i) { return anywhere() && !(has_exact_part() && exact_rows_[i]); }
  bool in_variable(Index j) { return anywhere() && !(has_exact_part() && exact_variables_[j]); }
  /// Whether all the entries of A are level.
  bool is_level();
  bool everywhere() { return anywhere() && !has_exact_part(); }
  /// Whether it is a matter of the last place that a point lies on a limit. A rounded x0 makes it so too,
  /// unless entries of A that differ widely in size could carry that place to the first of another variable.
  bool blurs_ties();
  /// By what share of its terms a rounded row may be missed: the worst case, which a long sum of equal terms
  /// comes near.
  [[nodiscard]] double row_share() const { return row_share(model_.equations.A->mean_row_length()); }
  static double row_share(double row_length) { return kShare + kEpsilon * row_length / 4; }

  /// Entries such as those of margins, networks and differences.
  static bool is_level(double a) { return a == 0 || std::abs(a) == 1 || std::abs(a) == 2; }
  static bool is_level(const Matrix& A);
  static bool in(const double* values, Index count);

 private:
  /// Beside rounded ones. A part of level entries and small numbers is not counted, as doubles see all of it.
  bool has_exact_part() {
    if (!has_exact_part_) has_exact_part_ = find_exact_parts();
    return *has_exact_part_;
  }
  bool find_exact_parts();

  const Model& model_;
  Workers& workers_;
  std::optional<bool> in_matrix_, in_limits_, in_ties_, is_level_, has_exact_part_;
  bool computed_ = false;
  std::vector<bool> exact_rows_, exact_variables_;
};

}  // namespace normsol
