// Chooses, by predicted cost, how to factor the system of a sparse A.
//
// Short columns S go into the normal matrix. Long columns K would fill it, so they stay as unknowns:
//
//   [ S D S' + shift    K sqrt(D) ]
//   [ sqrt(D) K'        -I        ]
//
// With no long columns these are the normal equations, and with no short ones the augmented system.
#pragma once

#include <optional>

#include "linalg/matrix.hpp"
#include "linalg/symbolic.hpp"

namespace normsol {

/// The entries of A, row by row.
struct RowEntries {
  struct Item {
    int column, at;  ///< `at` is its place in the compressed columns
  };
  Indices starts;
  std::vector<Item> items;
};

struct SparsePlan {
  int longest_short = 0;   ///< columns with more entries than this are long
  int longest_listed = 0;  ///< as in Assembly
  Indices long_columns;
  RowEntries by_rows;
  Pattern pattern;  ///< rows of A first, then the long columns
  Elimination elimination;
  double cost = 0;  ///< roughly the nanoseconds to assemble and factor
};

/// Returns nothing if the dense form is cheaper.
std::optional<SparsePlan> plan_sparse(const Matrix& A, bool prefer_normal, const Workers& workers);

/// Whether `plan_sparse` would think of keeping some out.
bool has_long_columns(const Matrix& A);
/// The normal equations, whose last rows are open: they are left for another factor to eliminate.
SparsePlan plan_part(const Matrix& A, int open, Pacer pacer);

}  // namespace normsol
