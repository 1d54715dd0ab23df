// Where nearly all of x ends at a bound, the variables that are free or nearly so make a small problem. Its
// solution is the whole's if one pass finds that all the others stay where they were held.
#pragma once

#include "methods/summed_point.hpp"
#include "reductions/reduction.hpp"

namespace normsol {

class WorkingColumns final : public Reduction {
 public:
  WorkingColumns(Workspace& whole, LocalColumns& columns, const SummedPoint& start);

  std::optional<Derived> derive() override;
  std::optional<Outcome> carry_back(Outcome outcome, Verifier& part) override;
  /// The best multipliers so far.
  [[nodiscard]] const Vector& u() const { return u_; }
  /// After `optimal`: replaces the set's entries of x(u) by those that were confirmed.
  void write() const;

 private:
  /// Returns how many variables outside the set are not where they were held.
  double scan(const Vector& u);

  Workspace& whole_;
  LocalColumns& columns_;
  Vector u_, reach_;
  std::vector<Index> members_;
  LocalColumns::Selection rest_;
  int round_ = 0;
  OwnedMatrix A_;
  Vector row_lb_, row_ub_, lb_, ub_, w_, x0_, x_, z_;
};

}  // namespace normsol
