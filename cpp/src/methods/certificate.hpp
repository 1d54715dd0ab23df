// Turns the multipliers of a diverging method into a certificate that the verifier accepts.
#pragma once

#include "methods/context.hpp"

namespace normsol {

class Certifier {
 public:
  explicit Certifier(Context& context) : c_(context) {}

  void reset() { tried_at_ = kInf; }
  /// Tests u, and refines it if it comes clearly nearer than any before. Refining replaces the system's
  /// factor.
  bool proves_infeasibility(const Vector& u);
  /// As Verifier::leak, before refinement.
  [[nodiscard]] double leak() const { return leak_; }

 private:
  bool refine(Vector u);

  Context& c_;
  double leak_ = kInf, tried_at_ = kInf;
};

}  // namespace normsol
