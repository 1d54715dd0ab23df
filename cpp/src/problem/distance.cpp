#include "problem/distance.hpp"

#include "base/text.hpp"

namespace normsol {
namespace {

/// The logarithm of a ratio, which at 0 is one that exp turns back into 0.
double log_ratio(double value, double first) {
  const double change = (value - first) / first;
  if (std::abs(change) < 0.5) return std::log1p(change);
  return std::log(std::max(value / first, std::numeric_limits<double>::denorm_min()));
}

/// first (g log g - g + 1), for g = value / first.
double divergence(double value, double first) { return value * log_ratio(value, first) - (value - first); }

}  // namespace

const char* Term::fault() const {
  if (!(std::abs(x0) < kInf)) return "x0 must be finite";
  if (!(lb <= ub && lb < kInf && ub > -kInf)) return "lb must not exceed ub";
  if (!(w > 0)) return "w must be positive";
  const bool stays = w == kInf || (x0 == 0 && curve != Curve::line);
  if (stays && (lb > x0 || ub < x0)) return "it stays at x0, which the bounds must allow";
  if (curve == Curve::exponential && (x0 > 0 ? ub < 0 : lb > 0))
    return "it keeps the sign of x0, which the bounds must allow";
  if (curve == Curve::logistic && !stays && lb < ub &&
      !(-kAbsentLimit < lb && lb < x0 && x0 < ub && ub < kAbsentLimit))
    return "it needs finite bounds with lb < x0 < ub";
  return nullptr;
}

void Term::check(Index j) const {
  const char* rule = fault();
  if (rule == nullptr) return;
  const char* name = curve == Curve::exponential ? "entropy" : curve == Curve::logistic ? "logit" : "squared";
  refuse("x0[", j, "] = ", x0, ", w[", j, "] = ", w, ", lb[", j, "] = ", lb, " and ub[", j, "] = ", ub,
         " do not suit the ", name, " distance: ", rule);
}

void Term::narrow() {
  if (curve == Curve::line) return;
  if (x0 == 0) lb = ub = 0;
  if (curve != Curve::exponential) return;
  if (x0 > 0) lb = std::max(lb, 0.0);
  if (x0 < 0) ub = std::min(ub, 0.0);
}

double Term::value(double x) const {
  if (x == x0) return 0;
  if (curve == Curve::exponential) return w * divergence(std::abs(x), std::abs(x0));
  if (curve != Curve::logistic) return gradient(x) * (x - x0) / 2;
  return lb == ub ? 0 : w / rate() * (divergence(x - lb, x0 - lb) + divergence(ub - x, ub - x0));
}

double Term::gradient(double x) const {
  if (x == x0) return 0;
  if (curve == Curve::exponential) return std::copysign(w, x0) * log_ratio(x, x0);
  if (curve != Curve::logistic) return (x - x0) * (curve == Curve::line ? w : w / std::abs(x0));
  return lb == ub ? 0 : w / rate() * (log_ratio(x - lb, x0 - lb) - log_ratio(ub - x, ub - x0));
}

double Term::variance(double x) const {
  if (lb == ub) return 0;
  if (curve == Curve::logistic) return std::abs(x0) / w * ((x - lb) / (x0 - lb)) * ((ub - x) / (ub - x0));
  return (curve == Curve::line ? 1 : std::abs(curve == Curve::exponential ? x : x0)) / w;
}

std::pair<double, double> Term::room(double x) const {
  if (curve == Curve::logistic) return {x - lb, ub - x};
  if (curve != Curve::exponential) return {kInf, kInf};
  return x0 > 0 ? std::pair(x, kInf) : std::pair(kInf, -x);
}

void Variables::require_length(Index count) const {
  for (const auto& [name, view] : {std::pair("x0", x0), {"w", w}, {"lb", lb}, {"ub", ub}}) {
    if (view.kind != VectorView::Kind::array) continue;
    if (view.size != count) refuse(name, " has ", view.size, " entries, but there are ", count, " variables");
    if (view.stride != 1 && count > 1) refuse(name, " must be contiguous");
  }
}

}  // namespace normsol
