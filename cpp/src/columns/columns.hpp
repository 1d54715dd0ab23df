// The columns of A with their variables, known only by sums over them.
//
// With positive weights, x is a function of u alone. So Newton's method and the verifier need nothing that is
// as long as x: they send vectors with an entry for each row, and get such vectors back. The columns may be a
// stored matrix, the cells of a table, or blocks that are held elsewhere.
#pragma once

#include "columns/normal.hpp"

namespace normsol {

/// Sums at x(u).
struct Position {
  Vector Ax, terms;  ///< terms = |A| |x|
  Vector row_size;   ///< as in Units, for the slopes at x; empty unless `with_units`
  double objective = 0;
  double curvature = 0;  ///< of the dual, along a direction
  double free = 0;       ///< how many variables are off their bounds
};

/// What may still be wrong with x(u).
struct Doubt {
  Vector step;       ///< a change in u that covers the error
  double blur = 0;   ///< a further move of any variable, in its unit
  Vector hidden;     ///< a change in u that may move no variable by more than its unit; or empty
  Vector leniency;   ///< variable j is judged at a scale of at least 1 / sum_i |a_ij| leniency_i
  double reach = 0;  ///< and of at most this, in its unit
  double tol = 0;
};

/// The greatest value of (A'ray)'x over the box.
struct Support {
  double value = 0, terms = 0;
  double leak = 0;  ///< the sum of |A'ray| in units where it points at no bound, which `value` leaves out
  Vector pull;      ///< A diag(d) A'ray, where d is the unit squared of a variable that leaks or nearly does
};

class Columns {
 public:
  /// `count` and `entries` are doubles, since a cluster's may be of any size.
  struct Shape {
    Index rows = 0;
    double count = 0, entries = 0;
    Curve curve = Curve::line;
  };

  Columns() = default;
  Columns(const Columns&) = delete;
  Columns& operator=(const Columns&) = delete;
  virtual ~Columns() = default;

  /// Complete after the first sum.
  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] double mean_row_length() const {
    return shape_.entries / static_cast<double>(shape_.rows + 1);
  }

  /// With an empty du, the curvature is NaN.
  virtual void sum(const Vector& u, const Vector& du, bool with_units, Position& at) = 0;
  /// How many variables the doubt could move by more than `tol` of their scale, or a number that is 0 only if
  /// that is.
  virtual double count_doubtful(const Vector& u, const Doubt& doubt) = 0;
  /// A pull below `slight`, in units, nearly leaks if either of its variable's bounds is absent.
  virtual Support find_support(const Vector& ray, double slight) = 0;
  /// A diag(d) A', with the d of the last sum or support. Its residuals are measured by `row_size`.
  virtual Normal& normal(const Vector& row_size) = 0;

 protected:
  Shape shape_;
};

}  // namespace normsol
