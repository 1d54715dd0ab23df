#include "linalg/symbolic.hpp"

#include <numeric>

#include "linalg/bit_order.hpp"
#include "linalg/kernels.hpp"
#include "linalg/ordering.hpp"

namespace normsol {
namespace {

/// The entries of so many columns fit in a second-level cache.
constexpr int kNearbyColumns = 2048;

/// Whether the given order leaves next to no room for fill, as that of a band does.
bool is_in_order(const Pattern& pattern) {
  constexpr double kRoom = 1.1;
  auto room = static_cast<Index>(kRoom * static_cast<double>(length(pattern.rows) - pattern.order()) / 2);
  const int* rows = pattern.rows.data();
  for (int k = 0; k < pattern.order() && room >= 0; ++k)
    room -= k - *std::min_element(rows + pattern.starts[k], rows + pattern.starts[k + 1]);
  return room >= 0;
}

Indices inverse(const Indices& permutation) {
  Indices result(permutation.size());
  for (int k = 0; k < length(permutation); ++k) result[permutation[k]] = k;
  return result;
}

/// Calls visit(i) for each neighbour of the node eliminated k-th, in the order's numbering.
template <class Visit>
void for_neighbours(const Pattern& pattern, const Elimination& e, int k, Pacer& pacer, Visit visit) {
  const int node = e.original[k];
  pacer.advance(pattern.starts[node + 1] - pattern.starts[node]);
  for (int p = pattern.starts[node]; p < pattern.starts[node + 1]; ++p) visit(e.position[pattern.rows[p]]);
}

void find_tree(const Pattern& pattern, Elimination& e, Pacer pacer) {
  e.position = inverse(e.original);
  e.parent.assign(pattern.order(), -1);
  Indices shortcut(pattern.order(), -1);
  for (int k = 0; k < pattern.order(); ++k) {
    for_neighbours(pattern, e, k, pacer, [&](int i) {
      while (i != -1 && i < k) {
        const int above = std::exchange(shortcut[i], k);
        if (above == -1) e.parent[i] = k;
        i = above;
      }
    });
  }
}

/// Renumbers so that each subtree is a run that ends at its root. Returns the sizes of the subtrees.
Indices put_in_postorder(Elimination& e) {
  const int order = static_cast<int>(e.parent.size());
  Indices size(order, 1);
  for (int k = 0; k < order; ++k) {
    if (e.parent[k] != -1) size[e.parent[k]] += size[k];
  }
  Indices renumbered(order);
  Indices free_end(order);
  int roots_end = order;
  for (int k = order - 1; k >= 0; --k) {
    int& end = e.parent[k] == -1 ? roots_end : free_end[e.parent[k]];
    free_end[k] = renumbered[k] = end - 1;
    end -= size[k];
  }
  Indices original(order);
  Indices parent(order);
  Indices& sizes = free_end;
  if (!e.counts.empty()) {
    for (int k = 0; k < order; ++k) parent[renumbered[k]] = e.counts[k];
    std::swap(parent, e.counts);
  }
  for (int k = 0; k < order; ++k) {
    original[renumbered[k]] = e.original[k];
    parent[renumbered[k]] = e.parent[k] == -1 ? -1 : renumbered[e.parent[k]];
    sizes[renumbered[k]] = size[k];
  }
  e.original = std::move(original);
  e.parent = std::move(parent);
  e.position = inverse(e.original);
  return sizes;
}

/// Row i of L is a subtree. Marking +1 at its leaves, and -1 where consecutive leaves meet and above i, makes
/// each column's count the sum of the marks below it (Gilbert, Ng and Peyton).
void count_columns(const Pattern& pattern, const Indices& subtree_size, Elimination& e, Pacer pacer) {
  const int order = pattern.order();
  Indices& marks = e.counts;
  marks.assign(order, 0);
  Indices last_leaf(order, -1);
  Indices merged(order);
  std::iota(merged.begin(), merged.end(), 0);
  for (int k = 0; k < order; ++k) {
    const int subtree_first = k - subtree_size[k] + 1;
    for_neighbours(pattern, e, k, pacer, [&](int i) {
      if (i < k || last_leaf[i] >= subtree_first) return;
      ++marks[k];
      int meeting = std::exchange(last_leaf[i], k);
      if (meeting == -1) return;
      while (merged[meeting] != meeting) meeting = merged[meeting] = merged[merged[meeting]];
      --marks[meeting];
    });
    if (e.parent[k] != -1) {
      merged[k] = e.parent[k];
      --marks[e.parent[k]];
    }
  }
  for (int k = 0; k < order; ++k) {
    if (e.parent[k] != -1) marks[e.parent[k]] += marks[k];
  }
}

/// Reorders `items` by a key below `keys`, and keeps the order of ties.
template <class Key>
void sort_by_key(Indices& items, int keys, Key key) {
  Indices starts(keys + 1, 0);
  for (const int item : items) ++starts[key(item) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  Indices sorted(items.size());
  for (const int item : items) sorted[starts[key(item)]++] = item;
  items = std::move(sorted);
}

/// Within a stretch of the postorder, thin columns go by their height in the tree and then by their length.
/// Neighbours then wait for nothing from each other, and their loops are alike.
void put_thin_first(Elimination& e) {
  const int order = static_cast<int>(e.parent.size());
  constexpr int kNotThin = std::numeric_limits<int>::max();
  // Stored entries are counted in 32 bits, and only the fill of thin columns is stored that way.
  const int longest = e.entries > kMaxIndex ? 0 : kThinColumn;
  Indices height(order, 0);
  Indices nodes;
  Indices top;
  nodes.reserve(order);
  int heights = 0;
  for (int k = 0, floor = 0; k < order; ++k) {
    if (k % kNearbyColumns == 0) floor = heights;
    const bool thin = height[k] != kNotThin && e.counts[k] <= longest && k < order - e.open;
    (thin ? nodes : top).push_back(k);
    if (thin) heights = std::max(heights, (height[k] = std::max(height[k], floor)) + 1);
    if (e.parent[k] != -1)
      height[e.parent[k]] = std::max(height[e.parent[k]], thin ? height[k] + 1 : kNotThin);
  }
  e.thin = static_cast<int>(nodes.size());
  sort_by_key(nodes, kThinColumn + 1, [&](int k) { return e.counts[k]; });
  sort_by_key(nodes, heights, [&](int k) { return height[k]; });
  nodes.insert(nodes.end(), top.begin(), top.end());
  const Indices renumbered = inverse(nodes);
  for (int& parent : e.parent) parent = parent == -1 ? -1 : renumbered[parent];
  for (Indices* of : {&e.original, &e.parent, &e.counts}) {
    for (int k = 0; k < order; ++k) height[k] = (*of)[nodes[k]];
    std::swap(*of, height);
  }
  e.position = inverse(e.original);
}

/// The share of stored zeros that a supernode of this width may have: a narrow one gains most by growing.
double tolerated_zeros(Index width) {
  return width <= 4 ? 0.5 : width <= 16 ? 0.3 : width <= 48 ? 0.12 : 0.05;
}

/// The first column of each supernode, and then the order. Chains of the tree merge while few zeros result.
Indices partition(const Elimination& e) {
  const int order = static_cast<int>(e.parent.size());
  const int first_open = order - e.open;
  Indices first;
  std::vector<double> entries;
  for (int k = e.thin, end = k; k < order; k = end) {
    double own = e.counts[end++];
    while (end < order && end != first_open && e.parent[end - 1] == end &&
           e.counts[end - 1] == e.counts[end] + 1)
      own += e.counts[end++];
    while (k > e.thin && k != first_open && e.parent[k - 1] >= k && e.parent[k - 1] < end) {
      const double width = end - first.back();
      const double stored = width * (width - 1) / 2 + width * e.counts[end - 1];
      if (stored - own - entries.back() > tolerated_zeros(end - first.back()) * stored) break;
      k = first.back();
      own += entries.back();
      first.pop_back();
      entries.pop_back();
    }
    first.push_back(k);
    entries.push_back(own);
  }
  first.push_back(order);
  return first;
}

}  // namespace

Elimination eliminate(const Pattern& pattern, Pacer pacer) {
  Elimination e;
  e.open = pattern.open;
  if (is_in_order(pattern)) {
    e.original.resize(pattern.order());
    std::iota(e.original.begin(), e.original.end(), 0);
  } else if (pattern.order() <= kMostBitNodes) {
    order_by_bits(pattern, e);
  } else {
    e.original = minimum_degree(pattern, pacer);
  }
  if (e.parent.empty()) find_tree(pattern, e, pacer);
  const Indices subtree_size = put_in_postorder(e);
  if (e.counts.empty()) count_columns(pattern, subtree_size, e, pacer);
  for (const int count : e.counts) {
    e.entries += count;
    e.flops += square(count);
  }
  put_thin_first(e);
  return e;
}

Supernodes find_supernodes(const Pattern& lower, const Elimination& e, Pacer pacer) {
  Indices first = partition(e);
  for (int& column : first) column -= e.thin;
  const int* parent = e.parent.data() + e.thin;
  const int* starts = lower.starts.data() + e.thin;
  Supernodes nodes;
  nodes.open = e.open;
  Indices seen(first.back(), -1);
  Indices rows;
  std::vector<Index> waiting;  // supernodes whose parents are still to come
  for (int s = 0; s + 1 < length(first); ++s) {
    const int end = first[s + 1];
    rows.resize(end - first[s]);
    std::iota(rows.begin(), rows.end(), first[s]);
    const auto include = [&](int i) {
      if (i >= end && std::exchange(seen[i], s) != s) rows.push_back(i);
    };
    for (; !waiting.empty() && parent[nodes.first[waiting.back() + 1] - 1] - e.thin < end;
         waiting.pop_back()) {
      const Index child = waiting.back();
      pacer.advance(nodes.starts[child + 1] - nodes.starts[child]);
      std::for_each(nodes.rows.begin() + nodes.starts[child], nodes.rows.begin() + nodes.starts[child + 1],
                    include);
    }
    pacer.advance(starts[end] - starts[first[s]]);
    for (int p = starts[first[s]]; p < starts[end]; ++p) include(lower.rows[p] - e.thin);
    std::sort(rows.begin() + (end - first[s]), rows.end());
    for (int k = first[s]; k < end; k += kPanelWidth) {
      nodes.first.push_back(static_cast<int>(std::min<Index>(k + kPanelWidth, end)));
      nodes.rows.insert(nodes.rows.end(), rows.begin() + (k - first[s]), rows.end());
      nodes.starts.push_back(length(nodes.rows));
      pacer.advance(length(rows));
    }
    if (parent[end - 1] != -1) waiting.push_back(nodes.count() - 1);
  }
  return nodes;
}

}  // namespace normsol
