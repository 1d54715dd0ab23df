// A vector that threads add up in shares.
#pragma once

#include "base/numbers.hpp"
#include "platform/memory.hpp"
#include "platform/workers.hpp"

namespace normsol {

/// Sets y to the sum of what add(first, count, to) adds for each thread's share of 0..size. That takes one
/// thread about `cost` nanoseconds.
template <class Add>
void sum_shares(Workers& workers, double cost, Index size, Eigen::Map<Vector> y, Vector& scratch,
                const Add& add) {
  const int parts = workers.parts(cost);
  const Index ld = padded(y.size() + 1);
  y.setZero();
  if (parts > 1) scratch.setZero(parts * ld);
  workers.share(parts, size, [&](int part, Index first, Index count) {
    add(first, count, part == 0 ? y.data() : &scratch[part * ld]);
  });
  for (int part = 1; part < parts; ++part) y += scratch.segment(part * ld, y.size());
}

}  // namespace normsol
