// The thorough test of optimality: iterative refinement, with residuals in more than a double's precision.
//
// It corrects a point on its face until each residual is far below the rounding of its own terms, and the
// last correction of each entry is within tol. Then it checks the bounds and the signs of the multipliers,
// and moves to another face if they say so.
#pragma once

#include "verify/corrector.hpp"

namespace normsol {

struct Demands {
  /// Residuals must fall to this share of their terms. x is then right unless the problem amplifies them by
  /// more than tol / depth.
  double depth;
  /// A step that changes the equations by this share of its length moves along a dependence.
  double dependence;
  int faces;  ///< the most to try
};

enum class Refined : std::uint8_t {
  confirmed,
  conflict,  ///< the face's rows cannot be met, and `ray` says why
  wrong_face,
  too_slow  ///< the corrector is too coarse
};

template <class Real>
class Refinement {
 public:
  using Numbers = std::vector<Real>;

  Refinement(Subject& subject, Corrector<Real>& corrector, PrecisePoint<Real> start)
      : s_(subject), p_(subject.model), corrector_(corrector), at_(std::move(start)) {}

  /// Starts again in the same memory.
  void restart(PrecisePoint<Real> start);
  Refined run(const Demands& demands);
  /// The confirmed point, rounded, with exact bounds and zeros.
  void write(Vector& x, Vector& u) const;
  [[nodiscard]] const Numbers& ray() const { return du_; }

 private:
  Refined settle_on_face();
  void measure_faint_rows();
  void find_floor();
  void find_residuals();
  void find_terms();
  void find_error();
  bool correct();
  double stretch();
  [[nodiscard]] bool follows_dependence() const;
  [[nodiscard]] double plain_miss(Index i) const;
  bool misses_by_rounding();
  bool share_out_conflict();
  void undo_drift();
  bool leave_face(double doubt, bool drifted = false);

  Subject& s_;
  const Model& p_;
  Corrector<Real>& corrector_;
  PrecisePoint<Real> at_;
  Demands demands_{};

  Vector unit_, row_unit_;
  double floor_ = 0;  ///< the size of the least row of data, in units: the scale of what has none of its own
  Numbers r_, g_;     ///< b - A x, and A'u - w (x - x0)
  Vector data_;       ///< the size of what is given in each row: its limit, its held variables and x0
  Vector excused_;    ///< the rounding errors that are taken out of b
  Vector terms_, free_terms_, pull_terms_, allowance_;
  Vector scales_, pushes_;             ///< of x and of u
  Vector step_, turn_, image_, pull_;  ///< dx, du, A dx and A'du
  double error_ = kInf;                ///< the largest residual, as a share of its terms
  Numbers du_, dx_;
  /// Of the last step: the largest change in an entry as a share of its scale; and, in units, its length and
  /// what it did to the equations.
  double strides_ = 0;  ///< the steps on this face, each counted by its stretch
  bool may_stretch_ = false;
  double change_ = 0, length_ = 0, effect_ = 0;
};

}  // namespace normsol
