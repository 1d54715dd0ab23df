// Exact maximisation of the dual in one multiplier at a time.
//
// A Newton step leaves its residual in the rows of the few variables that met or left a bound on the way.
// Meeting those rows one by one costs far less than a factor, and brings the next step nearer to the right
// face.
#pragma once

#include "methods/workspace.hpp"

namespace normsol {

class Relaxation {
 public:
  /// As in StoredPoint. They are kept consistent.
  struct Point {
    Vector &u, &t, &x, &Ax;
  };

  explicit Relaxation(Workspace& space) : space_(space) {}

  /// Drops the copy of A.
  void forget() { by_rows_.reset(); }
  /// Whether it pays, beside the system that was last set.
  [[nodiscard]] bool suits();
  /// Sweeps over the rows that are missed by most.
  void run(const Point& at);

 private:
  /// A variable follows the multiplier between two lengths of its step, and moves the row at this rate.
  struct Ramp {
    double begin, end, rate;
  };

  void copy_rows();
  /// miss(i) is what row i lacks.
  template <class Miss>
  void sweep(const Point& at, Miss miss);
  double find_step(Index count, double miss) const;
  void meet_row(const Point& at, const SparseColumns& rows, Index i, double miss);

  Workspace& space_;
  std::unique_ptr<OwnedMatrix> by_rows_;  ///< A', without the variables that are fixed
  Vector scale_;                          ///< 1 / row_size, but 0 for a row with a variable of zero weight
  std::vector<Ramp> ramps_;
};

}  // namespace normsol
