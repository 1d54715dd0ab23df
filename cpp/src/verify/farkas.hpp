// The test of infeasibility. Every x in the box that meets the rows has u'limit <= u'A x <= (A'u)'corner,
// where `corner` holds the bounds that A'u points at. So a positive margin between the two ends rules all
// out.
#pragma once

#include "verify/precise_point.hpp"

namespace normsol {

using Ray = std::vector<DoubleDouble>;

class FarkasTest {
 public:
  /// Where A'u points at an absent bound it must vanish, but for a share of its terms.
  enum class Leak : std::uint8_t {
    as_the_data_allows,  ///< the rounding of A's entries, if they have any
    none,                ///< that of twice the precision
    rounding             ///< that of u itself, which was proven in another form
  };

  /// With rounded data, a margin below this share of its terms may come from long sums, so a solution is
  /// sought first.
  static constexpr double kClearMargin = 1e-12;

  explicit FarkasTest(Subject& subject) : s_(subject) {}

  void reset();
  void forget_proof() { conflict_.reset(); }
  /// Gives the problem's own scale, far beyond which a bound is remote.
  void set_scale(double scale);
  /// Whether z pushes variable j towards a bound that is absent, or so remote that rounding in z would swamp
  /// any margin there.
  [[nodiscard]] bool is_open(Index j, double z) const {
    const double bound = z > 0 ? s_.model.ub[j] : -s_.model.lb[j];
    const double variance = s_.units.variance[j];
    return variance > 0 && bound > 0 && square(bound) >= square(horizon_) * variance;
  }

  /// A quick look in doubles: u rules out the points within 1 / leak times the problem's own scale.
  double leak(const Vector& u);
  /// Tests u, without its small entries first. Returns true for a proof with a clear margin.
  bool proves(Ray u, Leak leak = Leak::as_the_data_allows);
  /// Set by a proof, even by one so narrow that rounding in a long sum could explain it.
  [[nodiscard]] const std::optional<Conflict>& conflict() const { return conflict_; }
  /// Starts the conflict from a u that has passed.
  Conflict& keep_rows_of(const Vector& u);

 private:
  bool test(const Ray& u, Leak leak);
  double estimate();

  Subject& s_;
  double horizon_ = kInf;
  std::optional<Conflict> conflict_;
  Vector u_, z_, sizes_, magnitudes_;
};

}  // namespace normsol
