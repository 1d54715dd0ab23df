// Products of A with vectors in more than a double's precision. The vectors may be longer than A needs.
#pragma once

#include "linalg/double_double.hpp"
#include "linalg/matrix.hpp"

namespace normsol {

/// r -= A x.
template <class Real>
void subtract_product(const Matrix& A, const std::vector<Real>& x, std::vector<Real>& r, Pacer pacer) {
  A.for_each([&](Index i, Index j, double a) { r[i].accumulate(x[j], -a); }, pacer);
  for (Real& sum : r) sum.settle();
}

/// z += A'u.
template <class Real>
void add_transposed_product(const Matrix& A, const std::vector<Real>& u, std::vector<Real>& z, Pacer pacer) {
  A.for_each([&](Index i, Index j, double a) { z[j].accumulate(u[i], a); }, pacer);
  for (Real& sum : z) sum.settle();
}

/// In twice the precision, the kernels take them, if the processor has a fused multiplication.
void subtract_product(const Matrix& A, const std::vector<DoubleDouble>& x, std::vector<DoubleDouble>& r,
                      Pacer pacer);
void add_transposed_product(const Matrix& A, const std::vector<DoubleDouble>& u, std::vector<DoubleDouble>& z,
                            Pacer pacer);

}  // namespace normsol
