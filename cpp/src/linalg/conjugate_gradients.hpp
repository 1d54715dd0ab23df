// Preconditioned conjugate gradients, for a matrix that is known by its products.
#pragma once

#include "base/numbers.hpp"
#include "platform/workers.hpp"

namespace normsol {

/// Sets v to `share` times itself, plus `more`. With no share, v may hold anything.
inline void blend(Vector& v, double share, const Vector& more) {
  if (share == 0) {
    v = more;
  } else {
    v = share * v + more;
  }
}

struct ConjugateGradients {
  /// Goes on from v and `residual`, until the sum of residual^2 / row_size is at most tolerance^2.
  /// `precondition` acts on `smoothed`; `apply` takes the share of the last direction in the new one, and
  /// sets `image`; `stepped` takes the stride.
  template <class Precondition, class Apply, class Stepped>
  bool run(Vector& v, double tolerance, Index steps, Precondition precondition, Apply apply,
           Stepped stepped) {
    double previous = 0;
    image.resize(v.size());
    for (Index step = 0;; ++step) {
      const double error = (residual.array() * (residual.array() / row_size.array())).sum();
      if (error <= square(tolerance)) return true;
      if (step == steps) return false;
      smoothed = residual;
      precondition();
      const double product = smoothed.dot(residual);
      const double share = step == 0 ? 0 : product / previous;
      blend(direction, share, smoothed);
      apply(share);
      const double stride = product / direction.dot(image);
      if (!(product > 0 && stride > 0 && stride < kInf)) return false;
      v += stride * direction;
      residual -= stride * image;
      stepped(stride);
      previous = product;
      workers.checkpoint();
    }
  }

  /// From zero, with the diagonal for a preconditioner. multiply(v, y) sets y to the product without `shift`.
  template <class Multiply>
  bool solve(const Vector& r, Vector& v, const Vector& diagonal, const Vector& shift, double tolerance,
             Index steps, Multiply multiply) {
    v.setZero(r.size());
    residual = r;
    inverse_diagonal = (diagonal + shift).cwiseInverse();
    const double common_share = overlap > 0 ? overlap / (diagonal.sum() + shift.sum()) : 0;
    const auto precondition = [&] {
      const double common = overlap > 0 ? common_share * smoothed.sum() : 0;
      smoothed.array() = smoothed.array() * inverse_diagonal.array() - common;
    };
    const auto apply = [&](double /*share*/) {
      multiply(direction, image);
      image += shift.cwiseProduct(direction);
    };
    Index taken = 0;
    const auto count = [&](double /*stride*/) { most_steps = std::max(most_steps, ++taken); };
    return run(v, tolerance, steps, precondition, apply, count);
  }

  /// By how much a solution of `solve` can exceed its right side, in units. The steps that it takes are some
  /// multiple of the root of the scaled matrix's condition. Infinite if there has been none.
  [[nodiscard]] double gain(const Vector& diagonal, const Vector& shift) const {
    if (most_steps == 0) return kInf;
    const auto thinness = row_size.array() / (diagonal.array() + shift.array());
    return static_cast<double>(most_steps) * std::sqrt((diagonal.array() > 0).select(thinness, 1).maxCoeff());
  }

  const Vector& row_size;
  const Workers& workers;
  /// 1 - 1 / k if every column is k ones. Equal changes in all rows then act k times as the diagonal says.
  double overlap = 0;
  Index most_steps = 0;  ///< that `solve` has needed
  Vector residual{}, smoothed{}, direction{}, image{}, inverse_diagonal{};
};

}  // namespace normsol
