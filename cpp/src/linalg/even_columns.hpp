// Products with a sparse matrix whose columns are all of one small length, as those of margins are. Each
// place in a column holds either a 1, for a category, or an entry of a row that is full.
//
// Places with few categories are taken together. Each of their combinations is a joint row, which follows the
// rows of A in a wide vector, so that a column reads or adds to one number for all those places. The full
// rows are copied apart, for the dense kernels.
#pragma once

#include "linalg/matrix.hpp"

namespace normsol {

class EvenColumns {
 public:
  EvenColumns(const Matrix& A, Workers& workers);

  [[nodiscard]] static bool has_only_ones(const Matrix& A);
  [[nodiscard]] bool has_only_ones() const { return only_ones_; }
  [[nodiscard]] bool has_signs() const { return has_signs_; }
  /// Whether the columns are of that kind. If not, the products are Matrix's.
  [[nodiscard]] bool is_even() const { return length_ > 0; }
  /// Roughly the nanoseconds that a product takes.
  [[nodiscard]] double product_cost() const;

  /// The entries of a wide vector.
  [[nodiscard]] Index width() const { return width_; }
  /// Gives each joint row the sum of its rows.
  [[nodiscard]] Vector widen(const Vector& u) const;
  /// Adds each joint row to its rows, and leaves it meaningless.
  void fold(double* y) const;

  /// As Matrix's, but y and u are wide.
  void add_columns(Index first, Index count, const double* x, double* y, Entry kind) const;
  void dot_columns(Index first, Index count, const double* u, double* z, Entry kind) const;
  /// Takes the lower triangle of A diag(weights) A', and the weights, to d at the listed columns. Only if
  /// `is_even`.
  void add_products(const int* columns, Index count, const double* d, double* weights, double* to, Index ld,
                    Pacer& pacer) const;

 private:
  /// The rows that a place can hold.
  struct Place {
    int low, count;
  };
  /// Places first..end are the digits of a number below `count`, the last being the lowest. Its joint rows
  /// begin at `low`. One place alone keeps its own rows.
  struct Group {
    int first, end, low, count;

    [[nodiscard]] bool is_joint() const { return end > first + 1; }
  };
  class Tally;

  bool find_places(Workers& workers);
  void find_groups();
  bool pack(Workers& workers);
  void write_codes(Index first, Index count);
  void add_ones(Index first, Index count, const double* x, double* y) const;
  template <class Visit>
  void unfold(const Group& group, double* y, Visit visit) const;
  template <class Visit>
  void for_full_runs(Index first, Visit visit) const;

  const Matrix& A_;
  int length_ = 0;  ///< of every column
  Index width_;
  std::vector<Place> places_;
  int first_one_ = 0, ones_ = 0;  ///< the places that hold a 1 follow each other
  Indices full_;                  ///< the other places
  std::vector<Group> groups_;
  const int* codes_ = nullptr;  ///< of each column, a row for each group
  Eigen::VectorXi own_codes_;
  Vector full_values_;  ///< row after row
  bool has_signs_ = false, only_ones_ = true;
};

}  // namespace normsol
