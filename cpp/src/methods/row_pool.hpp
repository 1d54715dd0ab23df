// The search for a violated row, among many rows on few variables. It looks in a dense copy of them all, or
// of those that the last survey of all found most violated.
#pragma once

#include "methods/workspace.hpp"
#include "verify/face_bound.hpp"

namespace normsol {

class RowPool {
 public:
  explicit RowPool(Workspace& space);

  /// Takes up the workspace's present problem. Moves count from `origin`, which must stay.
  void reset(const double* origin);
  /// 1 / a row's unit, or 0 if nothing in it moves.
  [[nodiscard]] double scale(int i) const { return row_scale_[i]; }
  [[nodiscard]] Index size() const { return size_; }

  /// Looks at all the rows, and returns by how many units the worst is missed.
  double survey(const double* move);
  /// Of the last survey: the length of the violations, and how many rows have no more units of room than
  /// this.
  [[nodiscard]] double residual() const { return misses().max(0.0).matrix().norm(); }
  [[nodiscard]] Index count_within(double room) const;
  /// Takes in rows that are off the face, and that the last survey found missed by more than `least`.
  void fill(double least, const FactoredFace& face);

  /// The worst such row in the pool. Its normal, as a function of move / unit, is written to `normal`.
  std::optional<Limit> most_violated(const double* move, double least, const FactoredFace& face,
                                     const double* unit, double* normal);
  /// To be called when a limit leaves the face.
  void reconsider() {
    if (std::exchange(muted_, false)) load_scales();
  }

 private:
  using Array = Eigen::Map<const Eigen::ArrayXd>;
  using Difference = decltype(std::declval<Array>() - std::declval<Array>());
  using Misses = decltype(std::declval<Difference>().max(std::declval<Difference>()));

  [[nodiscard]] bool holds_all() const { return room_ == p_.m; }
  [[nodiscard]] Misses misses() const;
  void load(Index count);
  void load_scales();
  Missed look(const double* move, double least);

  Workspace& space_;
  const Model& p_;
  Index room_, ld_, size_ = 0;
  const double* origin_ = nullptr;

  Buffer storage_;
  double *entries_, *low_, *high_, *scale_, *values_;  ///< of the pool, about the origin
  double *row_scale_, *row_values_, *scaled_misses_;   ///< of all rows
  double* line_;                                       ///< scratch for a row, or for x
  Indices rows_;
  bool muted_ = false;  ///< whether a row of the pool has lost its scale
};

}  // namespace normsol
