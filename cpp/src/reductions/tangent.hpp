// Where doubles cannot settle a problem of the entropy or the logit distance, the squared distance that
// touches it at the present point takes its place, with every method and all the digits that the squared one
// has. Its solution is the next point, until the two distances agree there.
#pragma once

#include "reductions/reduction.hpp"

namespace normsol {

class Tangent final : public Reduction {
 public:
  /// Starts from the verifier's best point.
  explicit Tangent(Workspace& whole);

  std::optional<Derived> derive() override;
  std::optional<Outcome> carry_back(Outcome outcome, Verifier& part) override;

 private:
  [[nodiscard]] bool agrees(const Candidate& c) const;

  Workspace& whole_;
  const Model& p_;
  Vector x_, w_, x0_;
  int round_ = 0;
};

}  // namespace normsol
