// Turns the multipliers of a diverging method into a certificate that the verifier accepts.
#pragma once

#include "methods/workspace.hpp"

namespace normsol {

class Certifier {
 public:
  explicit Certifier(Workspace& space) : space_(space) {}

  void reset() { tried_at_ = kInf; }
  /// Tests u, and refines it if it comes clearly nearer than any before. Refining replaces the system's
  /// factor.
  bool proves_infeasibility(const Vector& u);
  /// As FarkasTest::leak, before refinement.
  [[nodiscard]] double leak() const { return leak_; }

 private:
  bool refine(Ray u);
  void project(const Vector& pinned, const Ray& z, Ray& u);
  bool project_precisely(Saddle<DoubleDouble>& saddle, const Vector& pinned, Ray& u);

  Workspace& space_;
  double leak_ = kInf, tried_at_ = kInf;
};

}  // namespace normsol
