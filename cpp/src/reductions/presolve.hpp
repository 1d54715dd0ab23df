// Removes what a sparse problem's limits settle by themselves: rows with one variable, rows that force all
// their variables or can never bind, and variables that are fixed or that no row wants moved from x0.
//
// Each reduction only tightens a bound, and so all are undone alike: a multiplier on the tightened bound
// passes to the row that implied it.
#pragma once

#include <array>

#include "reductions/reduction.hpp"

namespace normsol {

class Presolve final : public Reduction {
 public:
  /// Whether to look at all: elsewhere the search would cost more than it is likely to save.
  [[nodiscard]] static bool suits(const Model& model);

  explicit Presolve(Workspace& whole);

  std::optional<Derived> derive() override;
  std::optional<Outcome> carry_back(Outcome outcome, Verifier& part) override;

  void restore(const Vector& reduced_x, const Vector& reduced_u, Vector& x, Vector& u) const;
  [[nodiscard]] Vector restore_certificate(const std::vector<double>& reduced) const;

 private:
  enum class Row : std::uint8_t { live, single, at_least, at_most, removed };

  /// Row `row`, with the entry `a`, moved a bound of `column` to `bound`.
  struct Tightening {
    int column, row;
    double a, bound;
    bool lower;
  };

  /// Over a row's variables: those that can move, and the others.
  struct Activity {
    double least = 0, most = 0;
    DoubleDouble fixed;
    double fixed_terms = 0;
    double doubt = 0;  ///< the error that rounded bounds may leave in `fixed`
    int count = 0;
  };

  [[nodiscard]] double gain() const;
  [[nodiscard]] double least_gain() const;
  void sweep_columns();
  void mark_rows();
  void apply_rows(int j);
  void apply_row(int i, int j, double a);
  void tighten(const Tightening& change, double doubt);
  void note_doubt(double value, double doubt);
  void check_shift(int i);
  Index judge_rows();
  [[nodiscard]] double shifted(double limit, int i) const;
  void pass_multipliers(const Vector* x, Vector& u) const;

  Workspace& whole_;
  const Model& p_;
  const SparseColumns& A_;
  Vector lb_, ub_;
  Vector doubt_;  ///< the error that a tightened bound may have
  std::vector<Row> rows_;
  std::vector<std::array<std::uint8_t, 2>> marks_;  ///< of each row, for a positive and a negative entry
  std::vector<Activity> activities_, next_activities_;
  std::vector<Tightening> history_;
  Indices kept_rows_, kept_columns_;
  bool conflict_ = false, pays_ = false;
  bool equivalent_ = true;  ///< whether the limits that were worked out are as good as the given ones

  OwnedMatrix matrix_;
  struct {
    Vector row_lb, row_ub, lb, ub, w, x0;
  } reduced_;
};

}  // namespace normsol
