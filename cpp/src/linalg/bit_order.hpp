// An order of elimination for a small graph, with a bit for each pair of nodes.
//
// Eliminating a node joins its neighbours to each other, which takes a few operations on words. The graph is
// then always that of the remaining matrix, so the tree and the length of each column come with the order.
#pragma once

#include "linalg/symbolic.hpp"

namespace normsol {

/// Beyond this many nodes, the scans of their rows cost more than lists of neighbours.
constexpr int kMostBitNodes = 4096;

/// Sets `original`, `position`, `parent` and `counts`. The next node is one of least degree.
void order_by_bits(const Pattern& pattern, Elimination& e);

}  // namespace normsol
