// The primal-dual method's iterate, with its start points and its residuals.
#pragma once

#include "methods/stored_point.hpp"

namespace normsol {

class InteriorPoint {
 public:
  using Array = Eigen::ArrayXd;

  explicit InteriorPoint(Workspace& space);

  /// Projects Newton's cold start on the equations, which takes a factorisation, and sizes the pairs by what
  /// that violates, times `boldness`.
  void start_cold(const StoredPoint& cold, double boldness);
  /// Goes on from where Newton's method stopped.
  void start_from(const StoredPoint& point);
  /// Computes the residuals and what follows from them.
  void measure();
  /// Takes a step's changes in s and l, as shares of them. Near the solution, one of each pair settles and
  /// the other keeps falling, whatever their sizes (Tapia's indicator).
  template <class Distances, class Multipliers>
  void read_face(const Distances& ds, const Multipliers& dl) {
    const bool known = !active_.empty();
    active_.resize(s.size());
    Index count = 0;
    for (Index k = 0; k < s.size(); ++k) {
      const auto active = static_cast<char>(ds[k] < dl[k]);
      count += static_cast<Index>(active != std::exchange(active_[k], active));
    }
    flips = known ? count : s.size();
  }
  /// The point with its active variables at their bounds, and no multiplier on an inactive row.
  void round_to_face(Vector& face_x, Vector& face_u) const;

  /// An entry for each finite bound: sign (x - bound) = s >= 0, with the multiplier l >= 0.
  Indices variable;
  Array sign, bound, s, l;
  Vector x, u, z;    ///< z = A'u
  double scale = 0;  ///< the distance from the box's point nearest to x0 to the start point

  Vector r, dual_residual;
  Array bound_residual;
  double norm = 0;  ///< of r, in the rows' units
  double pull = 0;  ///< the dual residual of the variables of zero weight, as a share of u
  double excess = 0, gap = 0;
  double error = kInf;      ///< the worst relative residual or gap
  Index flips = kMaxIndex;  ///< bounds whose reading the last step changed

 private:
  void place_pairs(const Vector& t, double distance, double multiplier);

  Workspace& space_;
  std::vector<char> active_;
};

}  // namespace normsol
