#include "verify/sum_bound.hpp"

#include "verify/face_weights.hpp"
#include "verify/probe.hpp"

namespace normsol {
namespace {

using Finding = ErrorBound::Finding;

/// Exact limits are multiples of 1/1024, so rows that conflict at all do so by more than this in sum.
constexpr double kLeastConflict = 1.0 / 4096;

class SumBound {
 public:
  SumBound(Subject& subject, const Candidate& c)
      : s_(subject),
        c_(c),
        columns_(*c.columns),
        size_(subject.units.row_size),
        rounding_(sum_rounding(columns_.mean_row_length())),
        excused_(std::min(DataRounding::row_share(columns_.mean_row_length()), kLeastScale * subject.tol)) {}

  Finding judge() {
    find_residuals();
    if (c_.u.isZero(0) && (r_.array().abs() <= std::max(excused_, 4 * rounding_) * c_.terms.array()).all())
      return conflict_is_rounding(r_, active_) ? Finding::within_tol : Finding::unclear;
    Normal& normal = columns_.normal(size_);
    normal.set((active_ > 0).select(kUsualDelta * size_, kRowOff * size_));
    // A'u has rounding errors of its own, which reach the rows through the free variables.
    const Vector swamped = kEpsilon * c_.u.cwiseAbs().cwiseProduct(normal.diagonal());
    noise_ = active_ * (rounding_ * c_.terms + swamped).array();
    const bool line = columns_.shape().curve <= Curve::relative_line;
    if (!line && (swamped.array() * 16 > s_.tol * c_.terms.array()).any()) return Finding::unclear;
    set_scales(line);
    if (const std::optional<double> gain = normal.iterated_gain()) return judge_without_factor(normal, *gain);
    const Finding finding = doubt_by_probe(normal);
    return finding == Finding::within_tol ? judge_entries() : finding;
  }

 private:
  void find_residuals() {
    const Model& p = s_.model;
    r_.resize(p.m);
    active_.resize(p.m);
    for (Index i = 0; i < p.m; ++i) {
      const double room = std::min(c_.Ax[i] - p.row_lb[i], p.row_ub[i] - c_.Ax[i]);
      active_[i] = static_cast<double>(c_.u[i] != 0 || room <= 4 * rounding_ * c_.terms[i]);
      r_[i] = c_.u[i] != 0 ? p.pushed_limit(i, c_.u[i]) - c_.Ax[i] : -p.violation(i, c_.Ax[i]);
    }
  }

  /// With no model of the columns, a row is judged by its own limits.
  bool is_rounded(Index i) {
    if (!s_.streamed || s_.rounding.is_computed()) return s_.rounding.in_row(i);
    return DataRounding::in(&s_.model.row_lb[i], 1) || DataRounding::in(&s_.model.row_ub[i], 1);
  }

  /// Whether what is left of the residual on the marked rows cannot be a conflict in exact data.
  bool conflict_is_rounding(const Vector& left, const Eigen::ArrayXd& marked) {
    const Eigen::ArrayXd doubt = marked * (left.array().abs() + rounding_ * c_.terms.array());
    if (doubt.sum() <= kLeastConflict) return true;
    double exact = 0;
    for (Index i = 0; i < doubt.size(); ++i) exact += is_rounded(i) ? 0 : doubt[i];
    return exact <= kLeastConflict;
  }

  void set_scales(bool line) {
    doubt_.leniency = find_leniency(c_.terms, columns_.mean_row_length());
    doubt_.tol = s_.tol;
    doubt_.reach = kInf;
    if (!line) return;
    const double pull = (c_.u.array().abs() * size_.array().sqrt()).maxCoeff();
    doubt_.blur = kEpsilon * pull / std::sqrt(1 + columns_.mean_row_length());
    // Where x is far larger than its move, it is the move that must be right; or else the last place of x.
    const double last_place = kSafety * kMostHidden * s_.units.row_norm(noise_) / s_.tol;
    doubt_.reach = std::max(c_.distance, s_.has_fallback ? 0 : last_place);
  }

  Finding judge_entries() {
    if (columns_.count_doubtful(c_.u, doubt_) == 0) return Finding::within_tol;
    return (r_.array().abs() <= 4 * noise_.array()).all() ? Finding::unclear : Finding::too_rough;
  }

  [[nodiscard]] Vector probed_residual() const {
    Vector probed = 2 * r_;
    for (Index i = 0; i < r_.size(); ++i) probed[i] += kSafety * scattered(i) * noise_[i];
    return probed;
  }

  /// Any weak direction must have shown in the residual. The gain that the steps suggest then bounds the
  /// error at no cost; but it gives a small row the noise of the largest, and a solve tells them apart.
  Finding judge_without_factor(Normal& normal, double gain) {
    const Eigen::ArrayXd noise = noise_.array() / size_.array().sqrt();
    const auto shared =
        (noise.maxCoeff() * size_.array().sqrt()).min(kLeastScale * s_.tol * c_.terms.array());
    if (!(r_.array().abs() <= 4 * noise_.array().max(shared) + kUnresolved * c_.terms.array()).all())
      return Finding::too_rough;
    if (!conflict_is_rounding(r_, active_)) return Finding::unclear;
    const double blur = doubt_.blur;
    doubt_.step.setZero(r_.size());
    doubt_.blur += gain * (s_.units.row_norm(r_) + noise.maxCoeff());
    if (gain < kInf && judge_entries() == Finding::within_tol) return Finding::within_tol;
    doubt_.blur = blur;
    const double least = (noise > 0).select(noise, kInf).minCoeff();
    if (!normal.solve(probed_residual(), doubt_.step,
                      std::max(least, std::sqrt(kEpsilon) * noise.maxCoeff())))
      return Finding::unclear;
    const Vector left = (active_ > 0).select(normal.shift().cwiseProduct(doubt_.step), 0) / 2;
    return is_excused(doubt_.step, left, kSafety) ? judge_entries() : Finding::too_rough;
  }

  /// What the regularisation takes up of a residual, no step can remove. It may be the rounding of the data,
  /// and so many times the noise.
  [[nodiscard]] bool is_excused(const Vector& step, const Vector& left, double times) const {
    return step.dot(left) <= step.cwiseAbs().dot(excused_ * c_.terms + times * noise_) &&
           (left.array().abs() <= kLeastScale * s_.tol * c_.terms.array() + times * noise_.array()).all();
  }

  Finding doubt_by_probe(Normal& normal) {
    const auto divide = [&](Vector& v) { normal.solve(Vector(v), v, 0); };
    const Vector shift = (active_ > 0).select(normal.shift(), 0);
    Vector response;
    Vector& hidden = doubt_.hidden;
    if (probe_rows(size_, shift, divide, response, hidden)) {
      Vector step = r_;
      divide(step);
      const Vector left = shift.cwiseProduct(step);
      if (!is_excused(step, left, 4)) return Finding::too_rough;
      const auto share = hidden.array().abs() * size_.array().sqrt();
      if (!conflict_is_rounding(left, (share > kChainEnds * share.maxCoeff()).cast<double>()))
        return Finding::unclear;
      hidden /= kMostHidden;
    }
    doubt_.step = probed_residual();
    divide(doubt_.step);
    return Finding::within_tol;
  }

  Subject& s_;
  const Candidate& c_;
  Columns& columns_;
  const Vector& size_;
  double rounding_, excused_;  ///< shares of a row's terms: its usual error, and the most that it may miss by
  Vector r_, noise_;
  Eigen::ArrayXd active_;
  Doubt doubt_;
};

}  // namespace

Vector find_leniency(const Vector& terms, double row_length) {
  return (terms.array() > 0).select(std::sqrt(1 + row_length) / kLeastScale / terms.array(), 0);
}

Finding judge_by_sums(Subject& subject, const Candidate& c) { return SumBound(subject, c).judge(); }

}  // namespace normsol
