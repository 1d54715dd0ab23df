// The structure of a sparse LDLT: a fill-reducing order, the elimination tree, and supernodes.
#pragma once

#include "base/numbers.hpp"
#include "linalg/supernodal.hpp"

namespace normsol {

/// Where the entries of a sparse matrix are, column by column.
struct Pattern {
  Indices starts{0};
  Indices rows;
  int open = 0;  ///< so many of the last nodes are all neighbours, and must come last as they are

  [[nodiscard]] int order() const { return static_cast<int>(starts.size()) - 1; }
};

/// A column of L is thin if it has no more entries than this, and nor has any below it in the tree.
constexpr int kThinColumn = 16;

/// All but `position` are in the order of elimination: the thin columns, and then the rest of the tree in
/// postorder.
struct Elimination {
  Indices original;  ///< the node that is eliminated k-th
  Indices position;  ///< its inverse
  Indices parent;    ///< -1 at a root
  Indices counts;    ///< entries in each column of L, with the diagonal
  int thin = 0;      ///< how many
  int open = 0;      ///< as in the pattern; none of those is thin
  double entries = 0;
  double flops = 0;
};

/// `pattern` is symmetric, with both triangles and the diagonal. Takes nearly linear time, whatever the fill.
Elimination eliminate(const Pattern& pattern, Pacer pacer = Pacer());

/// Of the columns that are not thin, numbered from 0. `lower` is in the order of elimination, and holds what
/// the thin columns fill.
Supernodes find_supernodes(const Pattern& lower, const Elimination& elimination, Pacer pacer = Pacer());

}  // namespace normsol
