// A blocked, left-looking LDLT without pivoting. A dense matrix is the case of one chain of panels.
#pragma once

#include <atomic>
#include <functional>

#include "base/numbers.hpp"
#include "platform/memory.hpp"
#include "platform/workers.hpp"

namespace normsol {

/// Runs of at most kPanelWidth columns that share their rows. Children come before their parents.
struct Supernodes {
  Indices first{0};              ///< each one's first column, and then the order of the matrix
  std::vector<Index> starts{0};  ///< where its rows begin in `rows`
  Indices rows;                  ///< increasing; its own columns come first
  int open = 0;  ///< so many of the last columns are not eliminated. They are full, and begin a supernode.

  static Supernodes dense(Index order);
  [[nodiscard]] Index count() const { return length(first) - 1; }
};

/// A supernode's block of the matrix, and later of the factor.
struct Panel {
  Index first, cols, rows, ld;
  const int* indices;
  double* values;
};

class SupernodalLdlt {
 public:
  /// Writes the matrix's lower entries into a zeroed panel, where row i has the place local[i].
  using Load = std::function<void(const Panel& panel, const int* local)>;

  explicit SupernodalLdlt(Supernodes supernodes, Pacer pacer = Pacer());

  /// The result has the same bits with any number of threads.
  void factor(const Load& load, Workers& workers);
  /// For `Supernodes::dense`: a lower triangle, with a shift on its diagonal. Returns whether all the pivots
  /// are positive.
  bool factor_dense(const double* matrix, Index ld, const Vector& shift, Workers& workers);
  void solve(double* x) {
    forward(x);
    backward(x);
  }
  /// The first half leaves the right side of the open rows in x, where the second expects their solution.
  void forward(double* x);
  void backward(double* x);
  /// Adds what is left of the open columns to a lower triangle, in which they have increasing places.
  void add_open(const int* places, double* to, Index ld) const;
  [[nodiscard]] const Vector& pivots() const { return pivots_; }

 private:
  /// Rows first..first + count of an earlier supernode are columns of this one.
  struct Source {
    int node, first, count;
  };
  struct Workspace {
    Indices local, map;
    Buffer scratch;
  };

  [[nodiscard]] Panel panel(Index s) const;
  [[nodiscard]] std::vector<double> find_sources(Pacer& pacer);
  void group_tasks(const std::vector<double>& costs);
  void work(const Load& load, Workspace& space, const Workers& own);
  void factor_node(Index s, const Load& load, Workspace& space, const Workers& own, Pacer& pacer);
  void subtract(const Source& source, const Panel& target, Workspace& space, Pacer& pacer) const;
  template <class Step>
  void through_gathered(const Panel& p, Step step, Index changed, double* x);

  Supernodes nodes_;
  Index closed_ = 0;  ///< the supernodes before the open ones
  std::vector<Index> offsets_;
  std::vector<Index> source_starts_;
  std::vector<Source> sources_;
  std::vector<std::pair<int, int>> tasks_;  ///< runs of supernodes, in the order in which threads take them
  double cost_ = 0;
  Index widest_ = 0, tallest_ = 0;
  Buffer values_;
  Vector pivots_, gathered_;
  std::vector<Workspace> spaces_;
  std::vector<std::atomic<bool>> done_;
  std::atomic<Index> next_task_{0};
};

}  // namespace normsol
