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

  /// The longest columns for which a list of each product's place is affordable.
  static int longest_listed(const Matrix& A, int longest_short);

 private:
  std::vector<Index> group_columns();
  void list_targets(const std::vector<Index>& first_target, Pacer& pacer);
  void add_listed(const double* d, double* values, Pacer pacer) const;
  void sum_rows(const double* d, int part, int parts, double* values, Pacer pacer);
  [[nodiscard]] bool is_unlisted(int count) const {
    return count > plan_.longest_listed && count <= plan_.longest_short;
  }

  const Matrix& A_;
  const SparsePlan& plan_;
  const Pattern& stored_;
  Indices listed_;           ///< columns, by their number of entries
  Indices group_starts_;     ///< where each number begins
  Eigen::VectorXi targets_;  ///< for each pair of entries in those columns, the value that it adds to
  double unlisted_cost_ = 0;
  Eigen::MatrixXd sums_;  ///< a column for each thread
};

}  // namespace normsol
