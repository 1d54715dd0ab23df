// One way to store and factor A diag(d) A' + diag(shift).
#pragma once

#include <memory>

#include "linalg/matrix.hpp"

namespace normsol {

class EvenColumns;

/// A view of a symmetric matrix, whose entries above the diagonal mean nothing.
struct LowerTriangle {
  const double* values = nullptr;
  Index order = 0, ld = 0;

  [[nodiscard]] Eigen::Map<const Eigen::MatrixXd, 0, Eigen::OuterStride<>> view() const {
    return {values, order, order, Eigen::OuterStride<>(ld)};
  }
  void add_column(Index j, double times, Vector& y) const {
    if (times == 0) return;
    y.head(j) += times * view().row(j).head(j).transpose();
    y.tail(order - j) += times * view().col(j).tail(order - j);
  }
};

class Form {
 public:
  Form() = default;
  Form(const Form&) = delete;
  Form& operator=(const Form&) = delete;
  virtual ~Form() = default;

  /// Builds A diag(d) A', and writes its diagonal. `d` must stay as it is until the factor is made.
  virtual void assemble(const double* d, Vector& diagonal, Workers& workers) = 0;
  /// Returns false if rounding left a pivot zero or of the wrong sign.
  virtual bool factor(const Vector& shift, Workers& workers) = 0;
  virtual void solve(Vector& x) = 0;
  /// Takes z = A'x for the last solution, and replaces the entries that the solve itself found. Computed from
  /// x, they carry errors that a large weight would magnify.
  virtual void correct_product(Vector& /*z*/) const {}
  /// What was assembled, if the form holds it densely.
  [[nodiscard]] virtual LowerTriangle matrix() const { return {}; }
  /// Drops what one assembly would pass to the next, but keeps the analysis and the memory.
  virtual void forget() {}
  /// Follows a change in the values of A.
  virtual void reread() {}
  [[nodiscard]] virtual bool updates_cheaply() const { return false; }
  /// Roughly the nanoseconds that assembling and factoring take.
  [[nodiscard]] virtual double cost() const = 0;
};

/// The whole m x m matrix, for a dense or a sparse A. `pivoted` asks for Eigen's LDLT up to a larger size.
std::unique_ptr<Form> dense_form(const Matrix& A, bool pivoted, const EvenColumns* even = nullptr);

/// The dense form of the listed rows alone. The others must have a shift so large that they stand apart.
std::unique_ptr<Form> few_rows_form(const Matrix& A, const Indices& rows);

/// Roughly the nanoseconds that the dense form takes to factor.
inline double dense_factor_cost(Index order) {
  const auto m = static_cast<double>(order);
  return m * m * (1.5 + m / 150);
}

/// Roughly the nanoseconds that the dense kernel takes to add one column to the normal matrix.
inline double dense_column_cost(Index order) {
  const auto m = static_cast<double>(order);
  return m * (1 + m / 50);
}

/// The normal matrix of a sparse A in a part for each thread; or null, if A does not divide well.
std::unique_ptr<Form> split_form(const Matrix& A, Workers& workers);

}  // namespace normsol
