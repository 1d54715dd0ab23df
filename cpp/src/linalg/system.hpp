// The one linear system that every method solves: (A diag(d) A' + diag(e)) v = r.
#pragma once

#include <memory>

#include "linalg/conjugate_gradients.hpp"
#include "linalg/form.hpp"
#include "linalg/normal_product.hpp"

namespace normsol {

/// Thrown when no shift gives a factor, which takes numbers beyond the range of a double.
struct Breakdown : std::exception {};

/// A slack variable of this variance absorbs its row's whole residual, which takes the row out of the system.
constexpr double kRowOff = 1e30;

class System {
 public:
  /// A pivot of a dependent row is a few rounding errors of the diagonal. Adding this many keeps it positive,
  /// and changes the matrix no more than forming it does. Where it does not, the damping grows by the second.
  static constexpr double kDamping = 9;
  static constexpr double kBoostGrowth = 30;

  /// While it lives, a system with at most this many rows that are not taken out is factored from those rows
  /// alone, with no analysis of the whole.
  class FewRows {
   public:
    FewRows(System& system, Index most) : system_(system) { system.most_few_rows_ = most; }
    FewRows(const FewRows&) = delete;
    FewRows& operator=(const FewRows&) = delete;
    ~FewRows() {
      system_.most_few_rows_ = 0;
      if (std::exchange(system_.has_few_rows_, false)) system_.set_ = system_.factored_ = false;
    }

   private:
    System& system_;
  };

  /// `equations` may change its slack rows between calls.
  /// `row_size` holds the square of each row's unit.
  System(const Equations& equations, const Vector& row_size, Workers& workers)
      : equations_(equations), row_size_(row_size), workers_(workers) {}

  /// `pivoting` avoids the augmented system, and asks for Eigen's pivoted LDLT where that is affordable.
  enum class Preference : std::uint8_t { speed, pivoting };
  void prefer(Preference preference);
  /// Makes later results independent of earlier calls, but keeps the analysis and the memory.
  void forget();
  /// Follows a change of A. The analysis is kept if the pattern is the same.
  void replace_matrix(bool same_pattern);

  /// Sets the matrix, and adds a few rounding errors of its diagonal to e so that dependent rows do no harm.
  /// The factor is kept if nothing changed. If `may_iterate`, and a factor would cost many products, solves
  /// try conjugate gradients first.
  void set(const Vector& d, const Vector& e, bool may_iterate = false);

  /// Solves, and sets z = A'v. Refines until the sum of residual^2 / row_size is at most tolerance^2.
  void solve(const Vector& r, Vector& v, Vector& z, double tolerance);
  /// Solves with the factor alone, unless it needed extra damping or was put off.
  void solve_roughly(const Vector& r, Vector& v, Vector& z, double tolerance);

  /// Divides v by the factor, which must exist.
  void divide(Vector& v) { factored_form().solve(v); }

  /// The weights that are set, if any.
  [[nodiscard]] const Vector* weights() const { return set_ ? &d_ : nullptr; }
  /// Whether the matrix is set, and with these weights.
  [[nodiscard]] bool has_weights(const Vector& d) const { return set_ && d.size() == d_.size() && d == d_; }
  /// e with its damping.
  [[nodiscard]] const Vector& shift() const { return shift_; }
  /// Whether a change in a few weights costs much less than a change in all.
  [[nodiscard]] bool updates_cheaply() { return form().updates_cheaply(); }
  /// What a factorisation costs, in products with A.
  [[nodiscard]] double factor_cost();
  /// Whether the last solve did without a factor.
  [[nodiscard]] bool iterated() const { return !factored_; }
  /// If it did: by how much a solution can exceed its right side, in units, as the steps that it took
  /// suggest. Infinite if there has been no such solve.
  [[nodiscard]] double iterated_gain() const;

 private:
  Form& form();
  Form& factored_form() { return has_few_rows_ ? *few_rows_form_ : form(); }
  bool find_few_rows();
  std::unique_ptr<Form> choose_form();
  void set_shift();
  void factor();
  [[nodiscard]] Index affordable_iterations();
  void substitute(Vector& v, Vector& z);
  bool iterate(const Vector& r, Vector& v, double tolerance);
  void refine(const Vector& r, Vector& v, Vector& z, double tolerance);

  const Equations& equations_;
  const Vector& row_size_;
  Workers& workers_;
  OwnedMatrix tall_copy_;
  std::optional<Matrix> tall_;  ///< a dense A in the sparse code's storage
  std::unique_ptr<Form> form_;
  std::unique_ptr<Form> few_rows_form_;
  Indices few_rows_;
  Index most_few_rows_ = 0;
  bool has_few_rows_ = false;
  Preference preference_ = Preference::speed;

  Vector d_, e_, diagonal_, shift_, factor_shift_;
  bool set_ = false, factored_ = false;
  bool iteration_failed_ = false;
  Index budget_ = 0;  ///< of conjugate-gradient steps, before a factor is the cheaper way
  std::optional<NormalProduct> product_;
  double boost_ = 0;  ///< further damping that the last factorisation needed
  ConjugateGradients iteration_{row_size_, workers_};
  Vector spread_, weighted_;
};

}  // namespace normsol
