// The one way to solve other problems in a problem's place: derive one, have it solved, and carry the answer
// back. A reduction solves nothing itself, and gives no verdict but through its own problem's verifier.
#pragma once

#include "methods/certifier.hpp"

namespace normsol {

/// Its views stay valid until the next call of `derive`.
struct Derived {
  /// How long the methods try before they leave the matter to the problem that it came from.
  enum class Effort : std::uint8_t {
    brief,             ///< one try of each, and the answer is left unconfirmed
    thorough,          ///< all that doubles can do
    solvable,          ///< the same, where there is a solution for certain
    solvable_in_full,  ///< and more digits, for data that is as good as the caller's
    closest            ///< all that the caller's problem gets, and the closest point if there is no solution
  };

  Problem problem;
  Start start;
  Effort effort = Effort::thorough;
  bool computed = false;  ///< as in DataRounding
  /// For the log: what the variables that were left out add to the objective, or nothing if the objective is
  /// another one.
  std::optional<double> offset = 0;
  bool lexicographic = false;  ///< as in Verifier::reset
};

class Reduction {
 public:
  Reduction() = default;
  Reduction(const Reduction&) = delete;
  Reduction& operator=(const Reduction&) = delete;
  virtual ~Reduction() = default;

  /// Nothing, if the reduction does not pay or has given up.
  virtual std::optional<Derived> derive() = 0;
  /// Takes the point or the certificate from the derived problem's verifier, which has a point even after a
  /// halt. Returns the outcome for the whole, or nothing if there is another problem to derive.
  virtual std::optional<Outcome> carry_back(Outcome outcome, Verifier& part) = 0;

 protected:
  /// The verdict on a point that was carried back. If the derived problem was `equivalent` and its point
  /// confirmed, small residuals here are enough.
  static Outcome judge_point(Workspace& whole, const Vector& x, const Vector& u, Outcome outcome,
                             bool equivalent) {
    Verifier& verifier = whole.verifier;
    if (outcome != Outcome::optimal && outcome != Outcome::unconfirmed) {
      verifier.offer(x, u);
      return Outcome::stalled;
    }
    verifier.impose(x, u);
    if (outcome == Outcome::optimal && equivalent && verifier.confirm_as_equivalent())
      return Outcome::optimal;
    return verifier.confirm() ? Outcome::optimal : Outcome::unconfirmed;
  }

  /// Likewise for a certificate.
  static Outcome judge_certificate(Workspace& whole, const Vector& u, bool equivalent) {
    const bool proven =
        equivalent && whole.verifier.farkas().proves({u.begin(), u.end()}, FarkasTest::Leak::rounding);
    return proven || Certifier(whole).proves_infeasibility(u) ? Outcome::infeasible : Outcome::stalled;
  }
};

}  // namespace normsol
