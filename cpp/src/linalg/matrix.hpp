// The constraint matrix, dense or sparse, and its products.
#pragma once

#include <optional>

#include "base/numbers.hpp"
#include "linalg/kernels.hpp"
#include "linalg/owned_matrix.hpp"
#include "linalg/slices.hpp"
#include "platform/compiler.hpp"
#include "platform/workers.hpp"

namespace normsol {

/// Compressed columns, with increasing rows in each.
struct SparseColumns {
  const int* starts = nullptr;
  const int* rows = nullptr;
  const double* values = nullptr;

  [[nodiscard]] int count(Index j) const { return starts[j + 1] - starts[j]; }

  /// Calls visit(rows, values, count) for a column. Most columns are short, and for those `count` is a
  /// compile-time constant: one jump into unrolled code costs less than a loop's tests.
  template <class Visit>
  NORMSOL_ALWAYS_INLINE void with_column(Index j, Visit visit) const {
    const int* own_rows = rows + starts[j];
    const double* own_values = values + starts[j];
    // clang-format off
    switch (count(j)) {
      case 1: visit(own_rows, own_values, std::integral_constant<int, 1>{}); break;
      case 2: visit(own_rows, own_values, std::integral_constant<int, 2>{}); break;
      case 3: visit(own_rows, own_values, std::integral_constant<int, 3>{}); break;
      case 4: visit(own_rows, own_values, std::integral_constant<int, 4>{}); break;
      case 5: visit(own_rows, own_values, std::integral_constant<int, 5>{}); break;
      case 6: visit(own_rows, own_values, std::integral_constant<int, 6>{}); break;
      case 7: visit(own_rows, own_values, std::integral_constant<int, 7>{}); break;
      case 8: visit(own_rows, own_values, std::integral_constant<int, 8>{}); break;
      default: visit(own_rows, own_values, count(j));
    }
    // clang-format on
  }
};

/// Neighbouring columns whose entries fill the same run of rows, so that they lie as in a dense matrix.
struct DenseBlock {
  Index first, count, first_row, rows;
  const double* values;

  [[nodiscard]] const double* column(Index j) const { return values + (j - first) * rows; }
};

/// Borrows the caller's arrays where their form suits, and otherwise keeps a sparse copy.
class Matrix {
 public:
  /// Checks the shape and the indices. Values are checked by `require_finite`.
  /// With `workers`, this and whatever else copies A have checkpoints. Products have none.
  explicit Matrix(const MatrixView& view, const Workers* workers = nullptr);
  Matrix(const Matrix&) = delete;
  Matrix& operator=(const Matrix&) = delete;
  Matrix(Matrix&&) = default;
  Matrix& operator=(Matrix&&) = default;
  ~Matrix() = default;

  [[nodiscard]] Index rows() const { return view_.rows; }
  [[nodiscard]] Index cols() const { return view_.cols; }
  [[nodiscard]] bool is_sparse() const { return sparse_.starts != nullptr; }
  [[nodiscard]] Index entries() const { return is_sparse() ? sparse_.starts[cols()] : rows() * cols(); }
  [[nodiscard]] double mean_row_length() const {
    return static_cast<double>(entries()) / static_cast<double>(rows() + 1);
  }
  [[nodiscard]] const SparseColumns& sparse() const { return sparse_; }
  /// The values and their layout, unless `is_sparse`.
  [[nodiscard]] const MatrixView& dense() const { return view_; }
  /// In a form that another Matrix borrows as it is.
  [[nodiscard]] MatrixView view() const {
    return is_sparse()
               ? MatrixView::sparse(rows(), cols(), entries(), sparse_.starts, sparse_.rows, sparse_.values)
               : view_;
  }
  /// Whether an analysis of one holds for the other, given equal shapes.
  [[nodiscard]] bool same_pattern(const Matrix& other) const;
  /// Roughly the nanoseconds that a product takes.
  [[nodiscard]] double product_cost() const {
    if (!is_sparse()) return 0.25 * static_cast<double>(entries());
    return static_cast<double>(entries() + 2 * cols()) - 0.75 * static_cast<double>(in_blocks_);
  }
  /// The entries of each column, if A is sparse and they are as many in all; or else 0.
  [[nodiscard]] int column_length() const;
  /// Whether the dense kernels take most of the entries.
  [[nodiscard]] bool is_mostly_dense() const { return !is_sparse() || 2 * in_blocks_ > entries(); }
  [[nodiscard]] bool is_by_rows() const { return !is_sparse() && view_.layout == Layout::row_major; }

  /// y = A x, and z = A'u.
  void multiply(const double* x, double* y, Workers& workers, Entry kind = Entry::plain) const;
  void multiply_transposed(const double* u, double* z, Workers& workers, Entry kind = Entry::plain) const;

  /// Says whether many such products are to come. They are then made from slices, if those pay, and may
  /// round differently.
  void expect_products(bool many) const;
  [[nodiscard]] bool is_sliced() const { return uses_slices_; }

  /// The same for `count` columns, on this thread: y += A x, and z = A'u. x and z begin at column `first`.
  void add_columns(Index first, Index count, const double* x, double* y, Entry kind) const;
  void dot_columns(Index first, Index count, const double* u, double* z, Entry kind) const;
  /// For a sparse A, and the columns at these places after `first`.
  void add_listed_columns(Index first, const int* places, Index count, const double* x, double* y,
                          Entry kind) const;

  [[nodiscard]] OwnedMatrix sparse_copy() const;
  /// `chosen` increases.
  [[nodiscard]] OwnedMatrix select_rows(const Indices& chosen) const;
  /// Copies columns of A to consecutive columns of `to`.
  void gather(const int* columns, Index count, double* to, Index ld) const;
  /// Copies a row of A.
  void gather_row(Index i, double* to) const;
  /// A column, if all its entries are stored side by side, and otherwise null.
  [[nodiscard]] const double* whole_column(Index j) const;

  /// Divides some columns among dense(block) and sparse(first, count). Not if `is_by_rows`.
  template <class Dense, class Sparse>
  void in_pieces(Index first, Index count, Dense dense, Sparse sparse) const {
    if (!is_sparse()) {
      dense(DenseBlock{first, count, 0, rows(), view_.values + first * rows()});
      return;
    }
    const Index end = first + count;
    for (const DenseBlock& block : blocks_) {
      const Index from = std::max(first, block.first);
      const Index to = std::min(end, block.first + block.count);
      if (from >= to) continue;
      sparse(first, from - first);
      dense(DenseBlock{from, to - from, block.first_row, block.rows, block.column(from)});
      first = to;
    }
    sparse(first, end - first);
  }

  /// Calls visit(i, j, value) for each nonzero. Within a column, i increases.
  template <class Visit>
  void for_each(Visit visit, Pacer pacer = Pacer()) const {
    for_each_in([](Index) { return true; }, visit, pacer);
  }
  /// The same in the columns for which wanted(j) holds.
  template <class Wanted, class Visit>
  void for_each_in(Wanted wanted, Visit visit, Pacer pacer) const {
    if (is_sparse()) {
      const SparseColumns A = sparse_;
      for (Index j = 0, n = cols(); j < n; ++j) {
        pacer.advance(1 + A.count(j));
        if (!wanted(j)) continue;
        for (int p = A.starts[j], end = A.starts[j + 1]; p < end; ++p) {
          if (A.values[p] != 0) visit(Index{A.rows[p]}, j, A.values[p]);
        }
      }
      return;
    }
    const bool by_rows = view_.layout == Layout::row_major;
    const double* value = view_.values;
    for (Index outer = 0; outer < (by_rows ? rows() : cols()); ++outer) {
      pacer.advance(by_rows ? cols() : rows());
      for (Index inner = 0; inner < (by_rows ? cols() : rows()); ++inner, ++value) {
        const Index j = by_rows ? inner : outer;
        if (*value != 0 && wanted(j)) visit(by_rows ? outer : inner, j, *value);
      }
    }
  }

  /// Names the first entry that is NaN or infinite.
  void require_finite() const;

 private:
  [[nodiscard]] bool better_sparse() const;
  [[nodiscard]] bool slices_pay() const;
  void adopt(OwnedMatrix copy);
  void find_blocks();
  [[nodiscard]] Index balanced(Index j) const;

  MatrixView view_;
  const Workers* workers_;
  SparseColumns sparse_;
  OwnedMatrix copy_;
  std::vector<DenseBlock> blocks_;  ///< of a sparse A
  Index in_blocks_ = 0;             ///< their entries
  mutable Vector partial_;          ///< each thread's share of A x
  mutable std::optional<Slices> row_slices_, column_slices_;
  mutable bool slices_weighed_ = false, uses_slices_ = false;
};

/// A with a slack column -e_i for each inequality row, so that every row is an equation.
struct Equations {
  const Matrix* A = nullptr;
  Indices slack_rows;

  [[nodiscard]] Index rows() const { return A->rows(); }
  [[nodiscard]] Index cols() const { return A->cols() + length(slack_rows); }

  void multiply(const Vector& x, Vector& y, Workers& workers) const {
    A->multiply(x.data(), y.data(), workers);
    const double* slack = x.data() + A->cols();
    for (const int i : slack_rows) y[i] -= *slack++;
  }

  void multiply_transposed(const Vector& u, Vector& z, Workers& workers) const {
    A->multiply_transposed(u.data(), z.data(), workers);
    double* slack = z.data() + A->cols();
    for (const int i : slack_rows) *slack++ = -u[i];
  }
};

}  // namespace normsol
