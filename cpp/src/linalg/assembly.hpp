// Adds up S diag(d) S' for the short columns S of a sparse A, in the storage of its factor.
#pragma once

#include "linalg/sparse_plan.hpp"

namespace normsol {

class Assembly {
 public:
  /// `stored` is as in SparseLdlt. The arguments must outlive this.
  Assembly(const Matrix& A, const SparsePlan& plan, const Pattern& stored, Pacer pacer);

  /// Sets every stored value.
  void run(const double* d, double* values, Workers& workers);

  /// After a change in the values of A.
  void copy_entries();

  /// The longest columns for which a list of each product's place is affordable.
  static int longest_listed(const Matrix& A, int longest_short);

 private:
  /// Where a listed column's entries begin, and how many it has so far; and where its next target goes.
  struct Cursor {
    int first, count;
    Index target;
  };

  std::vector<Cursor> group_columns();
  void list_targets(std::vector<Cursor> cursors, Pacer& pacer);
  void add_listed(const double* d, double* values, Pacer pacer) const;
  void sum_rows(const double* d, int part, int parts, double* values, Pacer pacer);
  [[nodiscard]] bool is_unlisted(int count) const {
    return count > plan_.longest_listed && count <= plan_.longest_short;
  }

  const Matrix& A_;
  const SparsePlan& plan_;
  const Pattern& stored_;
  Indices listed_;        ///< columns, by their number of entries
  Indices group_starts_;  ///< where each number begins
  /// Those columns' entries, each column's from the last row in the order of elimination to the first, and
  /// their places in A.
  Vector entries_;
  Eigen::VectorXi sources_;
  Eigen::VectorXi targets_;  ///< for each pair of entries in those columns, the value that it adds to
  double unlisted_cost_ = 0;
  Eigen::MatrixXd sums_;  ///< a column for each thread
};

}  // namespace normsol
