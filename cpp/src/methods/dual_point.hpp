// The dual Newton method's iterate: u, and what the loop needs to know of the x that it implies.
#pragma once

#include "methods/certifier.hpp"

namespace normsol {

class DualPoint {
 public:
  /// How the loop would have the next direction found.
  struct Guidance {
    const Vector& e;         ///< the dual regularisation
    double delta, distance;  ///< from which `regularise` made it
    double softness;         ///< how far beyond its bound an active variable still counts, in residual norms
    Index changes;           ///< variables and rows that the last step freed or bound
    bool finishing;
  };
  /// Along du, the dual's slope starts at `rise`. The regularisation takes `bend` from it for each unit of
  /// step.
  struct Ascent {
    double rise, bend;
    double accuracy;       ///< the share of `rise` at which the search may end
    bool is_flat = false;  ///< the regularisation alone decided du, which may therefore be a ray
  };

  explicit DualPoint(Workspace& space) : space_(space), certifier_(space) {}
  DualPoint(const DualPoint&) = delete;
  DualPoint& operator=(const DualPoint&) = delete;
  virtual ~DualPoint() = default;

  virtual Ascent find_direction(const Guidance& guidance) = 0;
  /// How A x responds to a step along du, in the direction of du.
  virtual PathSlope slope(double step) = 0;
  /// Moves along du, and returns how many variables and rows were freed or bound.
  virtual Index move(double step) = 0;
  /// As Verifier::offer.
  virtual double offer() = 0;
  /// Whether a step costs little beside one of the interior-point method.
  [[nodiscard]] virtual bool steps_are_cheap() = 0;
  /// Whether softness is worth its cost from the first step on.
  [[nodiscard]] virtual bool starts_soft(bool warm) = 0;
  /// Whether another stage should go on from here.
  [[nodiscard]] virtual bool gives_way() const { return false; }
  virtual bool proves_infeasibility(const Vector& ray) { return certifier_.proves_infeasibility(ray); }
  void forget_rays() { certifier_.reset(); }

  /// Sets e to the share `delta` of each row's size, or to more. Dependent rows turn a residual's rounding
  /// error into a drift of u, which this keeps small beside the given multipliers and distance.
  void regularise(double delta, double distance, const Vector& multipliers, Vector& e) const;

  Vector u, du;
  Vector r;              ///< b - A x
  double norm = 0;       ///< of r, in the rows' units
  double excess = 0;     ///< as Model::excess
  Vector row_terms;      ///< |A| |x|, if only at the start, which sets the rounding error of a residual
  double magnitude = 0;  ///< its length, in the rows' units

 protected:
  Workspace& space_;
  Certifier certifier_;
  double row_length_ = 0;  ///< the mean count of entries
};

}  // namespace normsol
