// Products with A diag(d) A' for a sparse A, each in one pass over the columns that have a weight.
#pragma once

#include "linalg/matrix.hpp"

namespace normsol {

class NormalProduct {
 public:
  /// With `only_ones`, the values of A are not read.
  NormalProduct(const Matrix& A, bool only_ones);

  /// `d` must stay as it is for the products.
  void set(const double* d);
  /// How many have a weight.
  [[nodiscard]] Index columns() const { return length(in_use_); }
  void multiply(const Vector& v, Vector& y, Workers& workers);

 private:
  void add_margins(const int* columns, Index count, const double* v, double* y) const;
  void add_columns(const int* columns, Index count, const double* v, double* y) const;

  const Matrix& A_;
  int ones_;  ///< the entries of each column, if all columns are so many ones
  const double* d_ = nullptr;
  Indices in_use_;
  Vector partial_;
};

}  // namespace normsol
