// Minimises a fit's quadratic over the bounds of a working set of coefficients, from their Gram matrix alone.
//
// It is Lawson and Hanson's method, but coefficients join the factor in blocks, and a step that is clipped to
// the box can put many on their bounds at once. The objective falls with each move, so it cannot cycle.
#pragma once

#include "verify/fit_corrector.hpp"

namespace normsol {

class BoxDescent {
 public:
  BoxDescent(const Model& model, FitSystem& system, Vector& x, const Workers& workers)
      : p_(model), system_(system), x_(x), pacer_(&workers) {}

  /// `pulls` is the negative gradient. A pull below `noise` times its column's length counts as none. Returns
  /// by how much the objective fell.
  double run(const Vector& pulls, double noise);
  /// The square of the pull that coefficient j can follow, for a column of length 1.
  [[nodiscard]] double urge(Index j, double pull) const {
    return (pull > 0 ? x_[j] < p_.ub[j] : x_[j] > p_.lb[j]) ? square(pull) / system_.sizes[j] : 0;
  }
  [[nodiscard]] bool is_inside(Index j) const { return p_.lb[j] < x_[j] && x_[j] < p_.ub[j]; }
  /// How many coefficients have joined the factor or left it.
  [[nodiscard]] Index changes() const { return changes_; }

 private:
  /// A free coefficient that a step would take beyond its bound, and how far.
  struct Overshoot {
    int position, place;
    double length;
  };

  bool admit(double noise, bool first);
  bool join(int j, double least_pivot);
  double settle();
  double clipped_fall(double step, double slope);
  void move(double step);

  const Model& p_;
  FitSystem& system_;
  Vector& x_;
  Pacer pacer_;
  Index changes_ = 0;
  std::vector<double> pulls_, start_;                   ///< by place in the working set
  std::vector<double> free_pulls_, direction_, reach_;  ///< by position in the factor
  std::vector<std::pair<double, int>> ranked_;
  std::vector<Overshoot> overshoots_;
};

}  // namespace normsol
