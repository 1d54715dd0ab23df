// Newton's step on a face, from residuals in more than a double's precision.
#pragma once

#include "linalg/saddle.hpp"
#include "verify/face_weights.hpp"
#include "verify/precise_point.hpp"

namespace normsol {

/// Solves A dx + e du = r, and h dx - A'du = g for the free variables, where e is slight, and so is h where w
/// is 0.
template <class Real>
class Corrector {
 public:
  using Numbers = std::vector<Real>;

  Corrector() = default;
  Corrector(const Corrector&) = delete;
  Corrector& operator=(const Corrector&) = delete;
  virtual ~Corrector() = default;

  /// Throws Breakdown if there is no factor.
  virtual void set_face(const std::vector<Side>& side) = 0;
  virtual void solve(const Numbers& r, const Numbers& g, Numbers& du, Numbers& dx) = 0;
};

/// With the methods' own factor, in doubles.
class QuickCorrector final : public Corrector<DoubleDouble> {
 public:
  explicit QuickCorrector(Subject& subject) : s_(subject) {}

  /// Forgets all but its memory.
  void restart() {
    delta_ = kUsualDelta;
    sharp_ = borrowed_ = false;
  }
  /// At first it saves what work it can. Returns false if it has no sharper way to offer.
  bool sharpen();
  void set_face(const std::vector<Side>& side) override;
  void solve(const Numbers& r, const Numbers& g, Numbers& du, Numbers& dx) override;

 private:
  [[nodiscard]] bool factor_is_near() const;

  Subject& s_;
  double delta_ = kUsualDelta;
  bool sharp_ = false, borrowed_ = false;
  Vector d_, drift_, rhs_, v_, z_;
};

/// With a factor as precise as the residuals, which can bear far less regularisation.
template <class Real>
class PreciseCorrector final : public Corrector<Real> {
 public:
  using Numbers = std::vector<Real>;

  /// `budget` holds the nanoseconds that are left. A factor that would take more is a Breakdown.
  PreciseCorrector(const Subject& subject, double& budget)
      : s_(subject), budget_(budget), saddle_(subject.matrix(), subject.workers) {}

  /// Sets e, and the weight of a variable that has none, to this share of their units.
  void regularise(double share);
  void set_face(const std::vector<Side>& side) override;
  void solve(const Numbers& r, const Numbers& g, Numbers& du, Numbers& dx) override;

  [[nodiscard]] const Vector& e() const { return e_; }
  /// 1 / h for each variable, free or not.
  [[nodiscard]] const Numbers& gains() const { return gains_; }

 private:
  void spend(double nanoseconds);

  const Subject& s_;
  double& budget_;
  Saddle<Real> saddle_;
  Vector e_, h_;
  Numbers gains_;
  std::optional<std::vector<Side>> side_;  ///< of the present factor
};

}  // namespace normsol
