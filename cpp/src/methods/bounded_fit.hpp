// Bounded least squares: a problem whose rows are mostly soft. A search finds its face, and lends the
// verifier the factor of that face.
#pragma once

#include "methods/fit_search.hpp"

namespace normsol {

class BoundedFit {
 public:
  static bool suits(const Model& model, const SoftRows& soft);

  BoundedFit(Workspace& space, const SoftRows& soft)
      : space_(space),
        soft_(soft),
        system_(space.verifier.subject(), soft),
        search_(space, space.model, soft, system_) {}

  [[nodiscard]] bool must_move() const { return search_.must_move(); }
  void start(const Vector& x, const Vector& u) { search_.start(x, u); }
  Outcome run();

 private:
  using Point = PrecisePoint<DoubleDouble>;

  Outcome seek_verdict();
  Refined refine(Point start, double depth, int faces);
  std::optional<Point> search_again();

  Workspace& space_;
  const SoftRows& soft_;
  FitSystem system_;
  FitSearch search_;
  Vector x_, u_;
};

}  // namespace normsol
