// The one verifier behind every `optimal` and `infeasible`. It trusts nothing that a method computed:
// it takes x and u, and works from the caller's data. docs/guarantees.md states its tests.
#pragma once

#include "verify/error_bound.hpp"
#include "verify/farkas.hpp"
#include "verify/refinement.hpp"

namespace normsol {

class Verifier {
 public:
  Verifier(const Model& model, const Units& units, Workers& workers, System& system)
      : subject_{model, units, workers, system} {}

  /// `computed` is as in DataRounding. `lexicographic` weights are so far apart that the light ones only
  /// break ties, and are lost in any but the deepest residuals.
  void reset(double tol, bool computed = false, bool lexicographic = false);
  [[nodiscard]] bool is_lexicographic() const { return lexicographic_; }
  [[nodiscard]] double tol() const { return subject_.tol; }
  Subject& subject() { return subject_; }
  FarkasTest& farkas() { return farkas_; }
  [[nodiscard]] const std::optional<Conflict>& conflict() const { return farkas_.conflict(); }

  /// Returns the point's largest relative residual, and keeps the point if it is the best so far.
  double offer(const Vector& x, const Vector& u);
  /// Keeps the point whatever its residuals.
  void impose(const Vector& x, const Vector& u);
  /// The same for x(u), given the columns' sums there.
  double offer(const Vector& u, const Position& at, Columns& columns);
  void impose(const Vector& u, const Position& at, Columns& columns);
  /// Gives the best point, which is x(u), its entries and their pulls.
  void complete_best(Vector x, Vector z);
  /// The part of the last point's error that is due to the rows.
  [[nodiscard]] double row_error() const { return row_error_; }
  [[nodiscard]] bool has_point() const { return has_point_; }
  /// Whether the best point's residuals are so small that only a verdict is missing.
  [[nodiscard]] bool is_near() const { return has_point_ && best_.error <= near(); }
  [[nodiscard]] double near() const { return std::max(subject_.tol, kLeastNear); }
  [[nodiscard]] const Candidate& best() const { return best_; }

  // These confirm the point that was last offered, or a refinement of it, which then is the best.

  /// If that point is the box's nearest to x0, and meets the rows as it is.
  bool confirm_unmoved();
  /// By ErrorBound, or by the sums.
  ErrorBound::Finding confirm_quickly();
  /// By a bound that knows more of the problem's shape.
  template <class Bound>
  bool confirm_by(const Bound& holds) {
    return last().error < kInf && holds(last()) && accept_last();
  }
  /// By Refinement with the methods' factor.
  bool confirm_by_refinement();
  /// The same for a point that was not offered. x has the slack variables too.
  bool confirm_by_refinement(const Vector& x, const Vector& u);
  /// The best point, by whichever of the last two serves.
  bool confirm();
  /// If a problem that says the same was solved, and the point carried back from it has small residuals here.
  bool confirm_as_equivalent();

  template <class Real>
  Refined refine(Refinement<Real>& refinement, const Demands& demands) {
    const Refined end = refinement.run(demands);
    if (end != Refined::confirmed) return end;
    refinement.write(trial_.x, trial_.u);
    impose(trial_.x, trial_.u);
    if (!std::isfinite(best_.excess)) return Refined::too_slow;
    accept_last();
    close_ties(0);
    return end;
  }
  /// In twice the precision, by a corrector that knows more of the problem's shape.
  Refined refine(Corrector<DoubleDouble>& corrector, PrecisePoint<DoubleDouble> start, double depth,
                 int faces) {
    Refinement<DoubleDouble> refinement(subject_, corrector, std::move(start));
    return refine(refinement, {depth, kQuickDependence, faces});
  }
  /// The depth of a refinement in twice the precision, or nothing if that would not be enough.
  std::optional<double> double_depth();

 private:
  /// No method's residuals get reliably below this; refinement does the rest.
  static constexpr double kLeastNear = 1e-9;
  /// A step that a factor in doubles computes is no better than this along a dependence.
  static constexpr double kQuickDependence = 1e-12;

  struct Quick {
    explicit Quick(Subject& subject) : corrector(subject), refinement(subject, corrector, {}) {}
    QuickCorrector corrector;
    Refinement<DoubleDouble> refinement;
  };

  void assess(const Vector& x, const Vector& u);
  double keep_if_best();
  double assess_rows(double floor, double box_gap);
  double weightless_error(double floor);
  Candidate& last() { return last_is_best_ ? best_ : trial_; }
  bool refine_quickly(PrecisePoint<DoubleDouble> start);
  bool accept_last();
  void close_ties(double error);

  Subject subject_;
  ErrorBound bound_{subject_};
  FarkasTest farkas_{subject_};
  std::unique_ptr<Quick> spare_;
  Candidate trial_, best_;
  bool has_point_ = false, last_is_best_ = false, lexicographic_ = false;
  double row_error_ = kInf;
  Vector magnitudes_, row_magnitudes_;
};

}  // namespace normsol
