// The quick test of optimality, in doubles, for positive weights.
//
// A point is the exact solution for an x0 and a b that differ from the caller's by its residuals. A change in
// x0 moves a projection by no more than itself. A change in b moves it by no more than the least step that
// restores the active rows, and a random probe of their system shows how far that can exceed the change.
#pragma once

#include "verify/subject.hpp"

namespace normsol {

class ErrorBound {
 public:
  enum class Finding : std::uint8_t {
    within_tol,
    too_rough,  ///< a smaller residual would pass
    unclear     ///< rounding hides the answer
  };

  explicit ErrorBound(Subject& subject) : s_(subject) {}

  void reset() { gain_.reset(); }
  Finding judge(const Candidate& c);
  /// After a pass: the bound on the error, in units, if some variable is that near one of its own bounds.
  [[nodiscard]] std::optional<double> tie() const { return tie_; }

 private:
  /// All in the problem's units.
  struct Survey {
    double least_scale = kInf, most_scale = 0;  ///< of the free variables
    double clearance = kInf;                    ///< to the nearest limit that is not active
    double shift = 0;                           ///< the change in x0
    double residual = 0, noise = 0;             ///< the change in b, and its rounding error
    double ties = 0;                            ///< the change in the bounds
    bool any_active = false, any_tie = false;
  };

  void survey_variables(const Candidate& c, Survey& survey);
  bool survey_rows(const Candidate& c, Survey& survey);
  bool tie_is_free(Index j);
  void set_weight(Index j, double weight);
  double amplification(double enough);
  bool dependence_is_plain();
  double correction(const Candidate& c, const Survey& survey, double gain);
  double least_row_scale(const Candidate& c, double error);

  Subject& s_;
  Vector d_, r_, probe_, response_, z_;
  std::optional<double> gain_;  ///< for the face that d_ describes
  std::optional<double> tie_;
  bool dependent_ = false;
};

}  // namespace normsol
