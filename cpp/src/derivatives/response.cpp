#include "derivatives/response.hpp"

namespace normsol {
namespace {

/// x = lb + (ub - lb) / (1 + exp(-t)), where t = K z / w + log((x0 - lb) / (ub - x0)).
Response of_logit(const Term& term, double x, double z) {
  const double width = term.ub - term.lb;
  const double below = term.x0 - term.lb;
  const double above = term.ub - term.x0;
  const double slope = term.variance(x);
  const double by_t = (x - term.lb) * ((term.ub - x) / width);
  const double move = slope * z;  // by_t K z / w
  return {slope, move / term.x0 + (by_t - move) / below + (by_t + move) / above, -move / term.w,
          (term.ub - x - move) / width + (move - by_t) / below,
          (x - term.lb + move) / width - (move + by_t) / above};
}

}  // namespace

bool needs_pull(const Model& model) {
  return model.is_curved() || (model.lb.array() == model.ub.array()).any();
}

Response response_of(const Problem& problem, Index j, double x, double z) {
  const Term term{curve_of(problem.distance), entry_of(problem.x0, j, 0), entry_of(problem.w, j, 1),
                  entry_of(problem.lb, j, -kInf), entry_of(problem.ub, j, kInf)};
  const bool squared = term.curve == Curve::line;
  if (term.w == kInf) return {0, 1, 0, 0, 0};
  if (!squared && term.x0 == 0) return {};
  if (x == term.lb || x == term.ub) {
    // Of two equal bounds, the one that is pressed on counts.
    const bool upper = term.lb == term.ub ? z > (term.w > 0 ? term.gradient(x) : 0) : x == term.ub;
    return {0, 0, 0, upper ? 0.0 : 1.0, upper ? 1.0 : 0.0};
  }
  if (term.w == 0) return {kInf, 0, std::isnan(term.x0) ? 0 : term.x0 - x, 0, 0};
  if (term.curve == Curve::logistic) return of_logit(term, x, z);
  const double slope = term.variance(x);
  if (squared) return {slope, 1, slope * (term.x0 - x), 0, 0};
  return {slope, x / term.x0, -slope * z / term.w, 0, 0};
}

}  // namespace normsol
