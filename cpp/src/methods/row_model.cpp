#include "methods/row_model.hpp"

#include "verify/face_weights.hpp"

namespace normsol {
namespace {

/// Nanoseconds that the factorisations of one step may take, and how many there may be in any case.
constexpr double kFactorBudget = 1e7;
constexpr Index kFewestFactors = 6;

/// A projected Newton method on the rows alone. Each round raises the model, so it may stop at any.
class RowModel {
 public:
  RowModel(const Model& model, Normal& normal, const Vector& row_size, const Vector& e, Vector u, Vector Ax)
      : p_(model), normal_(normal), size_(row_size), e_(e), u_(std::move(u)), values_(std::move(Ax)) {}

  const Vector& solve() {
    factors_ = std::max(kFewestFactors, static_cast<Index>(kFactorBudget / (1e4 + dense_factor_cost(p_.m))));
    for (bool first = true; factors_ > 0; first = false) {
      const bool joined = choose_sides();
      if (!first && !joined && !blocked_) break;
      find_direction();
      if (!search()) break;
    }
    return u_;
  }

 private:
  /// Returns whether a row without a multiplier is violated.
  bool choose_sides() {
    r_ = p_.b - values_;
    side_.setOnes(p_.m);
    bool joined = false;
    for (const int i : p_.equations.slack_rows) {
      const double violation = p_.violation(i, values_[i]);
      const bool clear = std::abs(violation) > DataRounding::kShare * std::abs(values_[i]);
      side_[i] = u_[i] != 0 ? u_[i] : clear ? -violation : 0;
      r_[i] = side_[i] == 0 ? 0 : p_.pushed_limit(i, side_[i]) - values_[i];
      joined |= u_[i] == 0 && clear;
    }
    return joined;
  }

  /// A row that would start out on the wrong side is left out again.
  void find_direction() {
    for (bool again = true; again; --factors_) {
      normal_.set((side_.array() == 0).select(kRowOff * size_, e_));
      normal_.solve(r_, step_, 0);
      again = false;
      for (const int i : p_.equations.slack_rows) {
        const bool wrong = u_[i] == 0 && step_[i] * side_[i] < 0;
        again |= wrong && factors_ > 1;
        if (wrong || side_[i] == 0) side_[i] = r_[i] = step_[i] = 0;
      }
    }
  }

  /// Follows the step to the model's maximum along it, while multipliers stop at zero one after another.
  bool search() {
    std::vector<std::pair<double, int>> stops;
    for (const int i : p_.equations.slack_rows) {
      if (u_[i] * step_[i] < 0) stops.emplace_back(-u_[i] / step_[i], i);
    }
    std::sort(stops.begin(), stops.end());
    stops.emplace_back(kInf, -1);
    const LowerTriangle& H = *normal_.matrix();
    image_ = e_.cwiseProduct(step_);
    for (Index i = 0; i < p_.m; ++i) H.add_column(i, step_[i], image_);
    double gone = 0;
    blocked_ = false;
    for (const auto& [at, i] : stops) {
      const double best = r_.dot(step_) / step_.dot(image_);
      if (!(best > 0 && best < kInf)) break;
      const double length = std::min(best, at - gone);
      u_ += length * step_;
      values_ += length * image_;
      r_ -= length * image_;
      gone += length;
      if (length == best) break;
      blocked_ = true;
      H.add_column(i, -step_[i], image_);
      image_[i] -= e_[i] * step_[i];
      u_[i] = step_[i] = 0;
    }
    for (const int i : p_.equations.slack_rows) u_[i] = u_[i] * side_[i] > 0 ? u_[i] : 0;
    return gone > 0;
  }

  const Model& p_;
  Normal& normal_;
  const Vector &size_, &e_;
  Vector u_, values_;  ///< the model's multipliers, and its A x
  Vector side_, r_, step_, image_;
  Index factors_ = 0;
  bool blocked_ = false;
};

}  // namespace

void solve_row_model(const Model& model, Normal& normal, const Vector& row_size, const Vector& e,
                     const Vector& u, const Vector& Ax, Vector& du) {
  du = RowModel(model, normal, row_size, e, u, Ax).solve() - u;
}

}  // namespace normsol
