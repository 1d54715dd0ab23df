// Of the points that violate the rows least, by the Euclidean norm, the one nearest to x0.
#pragma once

#include "reductions/least_violation.hpp"

namespace normsol {

/// First finds the least violation, and then the nearest point that has it. That second problem is stated in
/// rounded numbers, which loses nothing if A is rounded too, or if doubles confirm both answers. Otherwise
/// one problem stands for both: its weights on the violation are so heavy that the others only break ties.
class ClosestPoint final : public Reduction {
 public:
  explicit ClosestPoint(Workspace& whole) : whole_(whole), least_(whole.model), x_(whole.model.nearest()) {}

  std::optional<Derived> derive() override;
  /// `optimal` means that `point` is the closest.
  std::optional<Outcome> carry_back(Outcome outcome, Verifier& part) override;
  /// The best so far.
  [[nodiscard]] const Vector& point() const { return x_; }

 private:
  /// `in_doubles` is the first step again, where more digits led it astray. Its point is not verified.
  enum class Step : std::uint8_t { violation, in_doubles, nearest, with_room, both };

  bool is_rounded();
  bool has_chain(const Candidate& least);
  [[nodiscard]] bool outruns_rounding(const Vector& terms) const;
  bool has_slope(const Candidate& least);
  void describe_face(const Candidate& least);

  Workspace& whole_;
  LeastViolation least_;
  Step step_ = Step::violation;
  Vector x_, violation_;
  Vector room_;  ///< how far the rounding of the first answer may have moved each row
  Vector row_lb_, row_ub_, lb_, ub_;
};

}  // namespace normsol
