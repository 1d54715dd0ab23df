// The one linear system that every method solves: (A diag(d) A' + diag(e)) v = r.
#pragma once

#include <memory>

#include "linalg/form.hpp"
#include "linalg/matrix.hpp"

namespace normsol {

/// Thrown when no shift gives a factor, which takes numbers beyond the range of a double.
struct Breakdown {};

class System {
 public:
  /// `equations` may change its slack rows between calls; new values of A need `forget`.
  System(const Equations& equations, Workers& workers) : equations_(equations), workers_(workers) {}

  /// Asks for Eigen's pivoted LDLT where the matrix is dense and small enough.
  void prefer_pivoting(bool pivoted);
  /// Makes later results independent of earlier calls, but keeps the analysis and the memory.
  void forget();
  /// Drops the analysis too, for a matrix of another pattern.
  void reset();

  /// Sets the matrix, and adds `damping` times its diagonal to e so that dependent rows do no harm.
  /// The factor is kept if nothing changed. If `may_iterate`, and a factor would cost many products, solves try
  /// conjugate gradients first.
  void set(const Vector& d, const Vector& e, double damping, bool may_iterate = false);

  /// Solves, and sets z = A'v. Refines until the sum of residual^2 / row_size is at most tolerance^2.
  void solve(const Vector& r, Vector& v, Vector& z, const Vector& row_size, double tolerance);
  /// Solves with the factor alone, unless it is only approximate or was put off.
  void solve_roughly(const Vector& r, Vector& v, Vector& z, const Vector& row_size, double tolerance);

  /// e with its damping.
  [[nodiscard]] const Vector& shift() const { return shift_; }
  /// The diagonal of A diag(d) A', without the slack columns.
  [[nodiscard]] const Vector& diagonal() const { return diagonal_; }
  /// What a factorisation costs, in products with A.
  [[nodiscard]] double factor_cost();
  /// Whether the last solve did without a factor.
  [[nodiscard]] bool iterated() const { return !factored_; }

 private:
  Form& form();
  void set_shift();
  void factor();
  bool conjugate_gradients(const Vector& r, Vector& v, Vector& z, const Vector& row_size, double tolerance, Index steps);

  const Equations& equations_;
  Workers& workers_;
  std::unique_ptr<Form> form_;
  bool pivoted_ = false;

  Vector d_, e_, diagonal_, shift_, factor_shift_;
  double damping_ = 0;
  bool factored_ = false;
  bool iteration_failed_ = false;
  double boost_ = 0;  ///< further damping that the last factorisation needed
  Vector residual_, smoothed_, direction_, image_, spread_, weighted_;
};

}  // namespace normsol
