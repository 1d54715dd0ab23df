// The closest point where rounded rows share no variable with the exact ones. The many digits that exact rows
// may need would take the rounding of the others for information, so each kind is solved by itself.
#pragma once

#include "reductions/reduction.hpp"

namespace normsol {

class RoundedApart final : public Reduction {
 public:
  [[nodiscard]] static bool suits(Workspace& whole);

  explicit RoundedApart(Workspace& whole) : whole_(whole), x_(whole.model.nearest()) {}

  std::optional<Derived> derive() override;
  /// As in ClosestPoint.
  std::optional<Outcome> carry_back(Outcome outcome, Verifier& part) override;
  [[nodiscard]] const Vector& point() const { return x_; }

 private:
  Workspace& whole_;
  bool rounded_ = false;  ///< the kind whose turn it is
  bool verified_ = true;
  OwnedMatrix A_;
  Vector row_lb_, row_ub_, x_;
};

}  // namespace normsol
