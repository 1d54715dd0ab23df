#include "methods/bounded_fit.hpp"

#include "methods/certifier.hpp"
#include "verify/fit_bound.hpp"

namespace normsol {
namespace {

/// A face that refinement cannot mend in the first number of tries has ties, which a second search settles.
/// After that, the next resort is so much dearer that it may try more.
constexpr int kFirstFaces = 2;
constexpr int kLastFaces = 20;

}  // namespace

/// With more weighted coefficients than soft rows, the dual is the smaller problem. And a dense factor of the
/// coefficients must not cost more than some twenty steps with a sparse one.
bool BoundedFit::suits(const Model& model, const SoftRows& soft) {
  if (soft.count() == 0 || soft.coefficients.empty()) return false;
  const Indices& all = soft.coefficients;
  const Index weighted = std::count_if(all.begin(), all.end(), [&](int j) { return model.w[j] > 0; });
  const Index hard_equations = length(soft.hard_rows) - (model.size() - model.n - length(soft.bands));
  if (weighted > soft.count() || hard_equations > soft.count()) return false;
  const Matrix& A = *model.equations.A;
  const auto order = static_cast<double>(std::min(length(all), weighted + model.m) + length(soft.hard_rows));
  return order * order * order <= 10 * static_cast<double>(A.entries()) * (A.mean_row_length() + 300);
}

Outcome BoundedFit::run() {
  const auto solve = [&] {
    const FitSearch::End end = search_.run();
    if (end == FitSearch::End::settled) return seek_verdict();
    const bool proven =
        end == FitSearch::End::conflict && Certifier(space_).proves_infeasibility(search_.ray());
    return proven ? Outcome::infeasible : Outcome::stalled;
  };
  return guarded(solve, [&] {
    search_.write(x_, u_);
    space_.verifier.offer(x_, u_);
  });
}

Outcome BoundedFit::seek_verdict() {
  Verifier& verifier = space_.verifier;
  search_.write(x_, u_);
  if (const FitBound bound(verifier.subject(), soft_, system_); bound.may_hold()) {
    verifier.offer(x_, u_);
    if (verifier.confirm_by([&](const Candidate& c) { return bound.holds(c); })) return Outcome::optimal;
  }
  Refined end = Refined::too_slow;
  if (const std::optional<double> depth = verifier.double_depth()) {
    end = refine({space_.model, x_, u_}, *depth, kFirstFaces);
    if (end == Refined::confirmed) return Outcome::optimal;
    if (std::optional<Point> point = search_again()) end = refine(std::move(*point), *depth, kLastFaces);
    if (end == Refined::confirmed) return Outcome::optimal;
  }
  const bool near = verifier.offer(x_, u_) <= verifier.near();
  return near && end == Refined::too_slow ? Outcome::unconfirmed : Outcome::stalled;
}

Refined BoundedFit::refine(Point start, double depth, int faces) {
  Verifier& verifier = space_.verifier;
  FitCorrector corrector(verifier.subject(), soft_, system_);
  return verifier.refine(corrector, std::move(start), depth, faces);
}

/// Where the rows can be met all but exactly, the pulls are as small as the rounding of x. With the origin
/// moved to x, in twice the precision, they have a scale of their own.
std::optional<BoundedFit::Point> BoundedFit::search_again() {
  const Model& p = space_.model;
  Vector origin = x_;
  origin.tail(p.size() - p.n).setZero();
  for (const int j : soft_.column) {
    if (j >= 0) origin[j] = p.x0[j];
  }
  std::vector<DoubleDouble> rest(p.m);
  subtract_product(space_.matrix, std::vector<DoubleDouble>(origin.begin(), origin.end()), rest,
                   Pacer(&space_.workers));

  Model moved = p;
  for (Vector* v : {&moved.lb, &moved.ub, &moved.x0}) *v -= origin;
  for (Index i = 0; i < p.m; ++i) {
    for (double* limit : {&moved.row_lb[i], &moved.row_ub[i]})
      *limit = std::isinf(*limit) ? *limit : (rest[i] + *limit).high;
    if (p.row_lb[i] == p.row_ub[i]) moved.b[i] = moved.row_lb[i];
  }
  moved.lb.tail(p.size() - p.n) = moved.row_lb(p.equations.slack_rows);
  moved.ub.tail(p.size() - p.n) = moved.row_ub(p.equations.slack_rows);

  const Monitor::Silence silence(*space_.monitor);
  system_.factor.clear();
  FitSearch search(space_, moved, soft_, system_);
  search.start(Vector::Zero(p.n), u_);
  if (search.run() != FitSearch::End::settled) return std::nullopt;
  Vector move;
  Vector u;
  search.write(move, u);
  Point point(moved, move, u, [&](Index j) { return move[j]; });
  for (Index j = 0; j < p.size(); ++j) {
    point.x[j] += j < p.n ? DoubleDouble(origin[j]) : -rest[p.slack_row(j)];
    if (point.side[j] != Side::free) point.hold(p, j, point.side[j]);
  }
  return point;
}

}  // namespace normsol
