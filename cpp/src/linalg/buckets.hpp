// A queue for orders of elimination.
#pragma once

#include <numeric>

#include "base/numbers.hpp"

namespace normsol {

/// Nodes by a key that is less than their number. Each key has a ring of them, which closes through an entry
/// of its own.
class Buckets {
 public:
  explicit Buckets(int nodes) : nodes_(nodes), next_(2 * Index{nodes}), least_(nodes) {
    std::iota(next_.begin(), next_.end(), 0);
    previous_ = next_;
  }

  void insert(int node, int key) {
    const int ring = nodes_ + key;
    const int first = next_[node] = std::exchange(next_[ring], node);
    previous_[first] = node;
    previous_[node] = ring;
    least_ = std::min(least_, key);
  }
  void remove(int node) {
    next_[previous_[node]] = next_[node];
    previous_[next_[node]] = previous_[node];
  }
  int take_least() {
    while (next_[nodes_ + least_] >= nodes_) ++least_;
    const int node = next_[nodes_ + least_];
    remove(node);
    return node;
  }

 private:
  int nodes_;
  Indices next_, previous_;
  int least_;
};

}  // namespace normsol
