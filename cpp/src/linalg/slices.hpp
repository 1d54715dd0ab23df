// A copy of a sparse matrix's columns, or of its rows, laid out for products.
//
// A loop over short lines of changing length spends most of its time on finding where each ends. So lines
// are sorted by length, and those of a slice are summed side by side, each in its own order.
#pragma once

#include "base/numbers.hpp"
#include "linalg/kernels.hpp"
#include "platform/workers.hpp"

namespace normsol {

struct SparseColumns;

class Slices {
 public:
  enum class Lines : std::uint8_t { columns, rows };

  Slices(const SparseColumns& A, Index rows, Index cols, Lines lines);

  /// Sets each entry of y to its line's product with x.
  void multiply(const double* x, double* y, Workers& workers, Entry kind) const;

 private:
  static constexpr int kWidth = 4;

  void sort_lines(const Indices& lengths);
  Indices lay_out(const Indices& lengths);
  template <Entry E>
  void multiply(const double* x, double* y, Index first, Index end) const;

  Indices lines_;   ///< kWidth for each slice; the last line may be repeated
  Indices starts_;  ///< of the slices' entries
  /// The lines of a slice take turns. One that has ended goes on with zeros.
  Indices indices_;
  std::vector<double> values_;
};

}  // namespace normsol
