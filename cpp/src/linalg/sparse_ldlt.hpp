// A sparse LDLT without pivoting, in two parts.
//
// The thin columns at the foot of the tree are too short for blocked code, whose time would go on finding
// where each product belongs. So those places are listed once, and a factorisation only runs down the list.
// What that leaves of the other columns goes to the supernodal factorisation.
#pragma once

#include <memory>

#include "linalg/symbolic.hpp"

namespace normsol {

class SparseLdlt {
 public:
  /// Rows and columns are from here on numbered in the order of elimination.
  SparseLdlt(const Pattern& pattern, const Elimination& elimination, Pacer pacer);

  /// The matrix's lower triangle, with room for fill. Each column begins with its diagonal.
  [[nodiscard]] const Pattern& stored() const { return stored_; }
  /// The caller writes these, and `factor` overwrites them.
  [[nodiscard]] double* values() { return values_.data(); }

  /// A pivot above its entry of `swamping` leaves the other columns as they are, to far below their rounding.
  /// Returns whether all the pivots are positive.
  bool factor(const Vector& swamping, Workers& workers);
  /// The halves of a solve, and what is left on the open rows, as in SupernodalLdlt.
  void forward(double* x);
  void backward(double* x);
  void add_open(const int* places, double* to, Index ld) const {
    if (top_) top_->add_open(places, to, ld);
  }
  /// Whether a pivot is a number with the sign of `sign`.
  [[nodiscard]] bool pivot_has_sign(int k, double sign) const {
    const double pivot = k < thin_ ? values_[stored_.starts[k]] : top_->pivots()[k - thin_];
    return sign * pivot > 0 && sign * pivot < kInf;
  }

  /// Roughly the nanoseconds that `factor` takes.
  static double cost(const Elimination& elimination);

 private:
  /// Consecutive thin columns with `count` entries below the diagonal.
  struct Run {
    int end, count;
  };
  /// The thin columns' entries below the diagonal, row by row.
  struct ThinRows {
    struct Item {
      int column, at;
    };
    Indices starts;
    std::vector<Item> items;
  };

  ThinRows find_thin_pattern(const Pattern& pattern, const Elimination& e, Pacer& pacer);
  void list_targets(const Pattern& pattern, const Elimination& e, const ThinRows& by_rows, Pacer& pacer);
  bool factor_thin(const double* swamping, Pacer pacer);
  void load(const Panel& panel, const int* local);

  int thin_;
  Pattern stored_;
  Vector values_;  ///< once factored, a thin column's diagonal is the inverse of its pivot
  std::vector<Run> runs_;
  Eigen::VectorXi targets_;  ///< for each pair of entries in a thin column, the value that they change
  std::unique_ptr<SupernodalLdlt> top_;
  Eigen::VectorXi top_places_;  ///< of the other columns' values, each within its panel
  bool placed_ = false;         ///< whether a factorisation has found them
};

}  // namespace normsol
