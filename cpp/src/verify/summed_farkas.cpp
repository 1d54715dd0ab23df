#include "verify/summed_farkas.hpp"

#include "verify/face_weights.hpp"
#include "verify/probe.hpp"

namespace normsol {
namespace {

/// Each round of repair is a pass or two.
constexpr int kMostRepairs = 8;

class SummedFarkas {
 public:
  SummedFarkas(Subject& subject, Columns& columns) : s_(subject), columns_(columns) {}

  /// Drops the entries below a share of the largest, in units, and scales the largest that is left to 1.
  [[nodiscard]] Vector pruned(Vector ray, double share) const {
    s_.model.drop_unusable(ray);
    const Eigen::ArrayXd sizes = ray.array().abs() * s_.units.row_size.array().sqrt();
    ray = (sizes > share * sizes.maxCoeff()).select(ray, 0);
    return ray / ray.cwiseAbs().maxCoeff();
  }

  /// As FarkasTest::leak, and 0 for a proof.
  double test(const Vector& ray, double slight = 0) {
    if (!ray.allFinite()) return kInf;
    const double length = s_.units.multiplier_norm(ray);
    support_ = columns_.find_support(ray, slight * length);
    double margin = -support_.value;
    double terms = support_.terms;
    for (Index i = 0; i < ray.size(); ++i) {
      margin += ray[i] * s_.model.pushed_limit(i, ray[i]);
      terms += std::abs(ray[i] * s_.model.pushed_limit(i, ray[i]));
    }
    const double share = std::max(FarkasTest::kClearMargin, 2 * sum_rounding(columns_.mean_row_length()));
    return margin > share * terms ? support_.leak * terms / length / margin : kInf;
  }

  /// Projects the ray of the last test on the subspace where what leaks, or nearly does, vanishes.
  bool repair(Vector& ray) {
    if (support_.pull.size() == 0) return false;
    Normal& normal = columns_.normal(s_.units.row_size);
    Vector shift = kUsualDelta * s_.units.row_size;
    for (const int i : s_.model.equations.slack_rows) shift[i] *= ray[i] == 0 ? kRowOff / kUsualDelta : 1;
    normal.set(shift);
    Vector change;
    normal.solve(support_.pull, change, 0);
    ray = pruned(ray - change, kUsualDelta);
    return true;
  }

 private:
  Subject& s_;
  Columns& columns_;
  Support support_;
};

}  // namespace

bool proves_by_sums(Subject& subject, Columns& columns, Vector ray, FarkasTest& farkas) {
  SummedFarkas sums(subject, columns);
  ray = sums.pruned(ray, kUsualDelta);
  const double slight = std::sqrt(kEpsilon);
  double leak = sums.test(ray, slight);
  if (!(leak < kInf)) return false;
  const auto accept = [&](const Vector& proof) {
    if (sums.test(proof) != 0) return false;
    farkas.keep_rows_of(proof);
    return true;
  };
  const auto accept_simplest = [&] {
    // Margins conflict in whole rows, and the fewest rows explain a conflict best.
    return accept(sums.pruned(ray.array().round(), 0)) || accept(sums.pruned(ray, kLeastScale));
  };
  for (int round = 0; round < kMostRepairs && leak > 0 && leak < 1 && sums.repair(ray); ++round)
    leak = sums.test(ray, slight);
  if (leak < 1 && accept_simplest()) return true;
  if (leak == 0) farkas.keep_rows_of(ray);
  return leak == 0;
}

}  // namespace normsol
