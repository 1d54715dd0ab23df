// Where the rows determine the variables of zero weight, as they do a grid's flows and angles, those are
// substituted out. That leaves the weighted variables under a few dense rows: the spare ones of the Basis,
// and a working set of the limits of the others.
#pragma once

#include "reductions/reduction.hpp"
#include "verify/basis.hpp"

namespace normsol {

class Substitution final : public Reduction {
 public:
  [[nodiscard]] static bool suits(const Model& model);

  Substitution(Workspace& whole, Basis basis);

  /// The limits that these multipliers push on form the first set.
  void start(Vector u);
  std::optional<Derived> derive() override;
  std::optional<Outcome> carry_back(Outcome outcome, Verifier& part) override;

 private:
  Index add_violated();
  void restore(const Vector& multipliers);
  bool confirm();

  Workspace& whole_;
  const Model& p_;
  Basis basis_;
  Index most_rows_;
  int round_ = 0;
  bool hopeless_ = false;  ///< whether a round violated more limits than the set has room for
  Indices rows_;
  std::vector<char> in_set_;
  Vector constants_, values_;  ///< of all the rows, as in Basis
  Vector x_, u_;               ///< with the slack variables
  struct {
    Vector slopes, row_lb, row_ub, lb, ub, w, x0, u;
  } reduced_;
};

}  // namespace normsol
