#include "linalg/updated_ldlt.hpp"

#include "linalg/kernels.hpp"

namespace normsol {

void UpdatedLdlt::reserve(Index capacity) {
  if (capacity <= capacity_) return;
  const Index ld = padded(capacity);
  Buffer values(ld * (capacity + 2), "the factor");
  for (Index j = 0; j < size_; ++j) {
    std::copy(column(j) + j + 1, column(j) + size_, values.data() + j * ld + j + 1);
    values.data()[capacity * ld + j] = pivots()[j];
  }
  values_ = std::move(values);
  capacity_ = capacity;
  ld_ = ld;
}

double UpdatedLdlt::eliminate(double* column) const {
  kernels().forward(size_, size_, values_.data(), ld_, column);
  const double* d = pivots();
  double taken = 0;
  for (Index j = 0; j < size_; ++j) {
    const double l = column[j] / d[j];
    taken += l * column[j];
    column[j] = l;
  }
  return taken;
}

void UpdatedLdlt::append(const double* row, double pivot) {
  if (size_ == capacity_) reserve(2 * size_ + 1);
  for (Index j = 0; j < size_; ++j) column(j)[size_] = row[j];
  pivots()[size_++] = pivot;
}

/// The columns that follow take over the one that leaves, by a positive change of rank one, which is stable
/// (Gill, Golub, Murray and Saunders, 1974).
void UpdatedLdlt::remove(Index position) {
  const Index last = --size_;
  if (position == last) return;
  for (Index j = 0; j < position; ++j)
    std::copy(column(j) + position + 1, column(j) + last + 1, column(j) + position);
  double* d = pivots();
  double* __restrict rest = column(capacity_ + 1);
  std::copy(column(position) + position + 1, column(position) + last + 1, rest + position);
  double weight = d[position];
  for (Index j = position; j < last; ++j) {
    const double lead = rest[j];
    d[j] = d[j + 1] + weight * lead * lead;
    const double share = weight / d[j];
    const double gain = lead * share;
    weight = d[j + 1] * share;
    const double* __restrict from = column(j + 1) + 1;
    double* __restrict to = column(j);
    for (Index i = j + 1; i < last; ++i) {
      rest[i] -= lead * from[i];
      to[i] = from[i] + gain * rest[i];
    }
  }
}

void UpdatedLdlt::solve(double* v) const {
  kernels().forward(size_, size_, values_.data(), ld_, v);
  const double* d = pivots();
  for (Index j = 0; j < size_; ++j) v[j] /= d[j];
  substitute_back(v);
}

void UpdatedLdlt::substitute_back(double* v) const {
  kernels().backward(size_, size_, values_.data(), ld_, v);
}

Vector UpdatedLdlt::inverse_diagonal(Pacer pacer) const {
  Vector diagonal(size_);
  for (Index j = 0; j < size_; ++j) {
    const Index count = size_ - j;
    auto v = Vector::Map(column(capacity_ + 1), count);
    v = Vector::Unit(count, 0);
    kernels().forward(count, count, column(j) + j, ld_, v.data());
    diagonal[j] = v.cwiseAbs2().cwiseQuotient(Vector::Map(pivots() + j, count)).sum();
    pacer.advance(count * count / 2);
  }
  return diagonal;
}

}  // namespace normsol
