#include "derivatives/face_factors.hpp"

#include "linalg/saddle.hpp"
#include "verify/face_weights.hpp"

namespace normsol {
namespace {

/// The share of its right side that an iterative solve may leave. Two such steps reach the rounding unit.
constexpr double kLeftByIteration = 3e-8;
/// A factor is borrowed if it is within this share of the face's own, and so gains as much in a step.
constexpr double kNearWeights = 1e-3;
/// The regularisation in more digits: it hides only rows that FaceSolver takes as dependent anyway.
constexpr double kPreciseShare = 1e-22;
/// With both hard rows and zero weights, a factor loses the digits of both their shares. These leave it four
/// in doubles; and their squares, eight in twice the precision.
constexpr double kBothShares = 1e-6;

bool is_tall(const Face& face) { return face.given.rows > std::max(2 * face.given.cols, kPanelWidth); }

/// Eliminates dx, as the methods do.
class ByRows final : public FaceFactor {
 public:
  explicit ByRows(FaceWay way) : way_(way) {}

  bool set(const Face& face) override {
    if (is_tall(face) || (way_ == FaceWay::damped && face.weightless.empty())) return false;
    const bool borrows = way_ == FaceWay::borrowed;
    System& system = face.space.system;
    system_ = &system;
    if (borrows && (system.weights() == nullptr || system.iterated())) return false;
    find_weights(face);
    if (!borrows) {
      rhs_ = (way_ == FaceWay::damped ? kBothShares : kUsualDelta) * face.row_size;
      system.set(d_, rhs_, face.weightless.empty());
    } else if (!borrow(face)) {
      return false;
    }
    shift.rows = system.shift();
    shift.columns.setZero(d_.size());
    for (const int j : face.weightless) shift.columns[j] = 1 / d_[j];
    d_.tail(d_.size() - face.given.cols).setZero();
    return true;
  }

  void solve(const Face& face, const FaceVector& rhs, FaceVector& step) override {
    eliminate(face, rhs, step);
    substitute(face, step);
  }

  /// One more division by the factor usually spares a second step, with its passes over A.
  void solve_first(const Face& face, const FaceVector& rhs, FaceVector& step) override {
    eliminate(face, rhs, step);
    if (face.weightless.empty() && !iterated()) {
      step.rows = rhs_;
      face.space.system.divide(step.rows);
      rhs_ += shift.rows.cwiseProduct(step.rows);
    }
    substitute(face, step);
  }

  void pass_through_shift(const Face& face, FaceVector& step, FaceVector& scratch) override {
    if (!face.weightless.empty() || iterated()) {
      FaceFactor::pass_through_shift(face, step, scratch);
      return;
    }
    step.rows.array() *= shift.rows.array();
    face.space.system.divide(step.rows);
    step.rows = (face.give.array() < kInf).select(step.rows, 0);
    step.columns.setZero();
  }

  [[nodiscard]] bool iterated() const override { return system_->iterated(); }

 private:
  void eliminate(const Face& face, const FaceVector& rhs, FaceVector& step) {
    Workspace& space = face.space;
    step.columns = d_.cwiseProduct(rhs.columns);
    rhs_.setZero(rhs.rows.size());
    if (!step.columns.isZero(0)) space.matrix.multiply(step.columns.data(), rhs_.data(), space.workers);
    rhs_ = (face.give.array() < kInf).select(rhs.rows - rhs_, 0);
  }

  void substitute(const Face& face, FaceVector& step) {
    Workspace& space = face.space;
    step.rows.resize(rhs_.size());
    make_room(z_, d_.size());
    space.system.solve_roughly(rhs_, step.rows, z_, kLeftByIteration * space.units.row_norm(rhs_));
    step.rows = (face.give.array() < kInf).select(step.rows, 0);
    step.columns += d_.cwiseProduct(z_);
  }

  /// In the Model, a row gives way through its residual variable, and is off through its slack one.
  void find_weights(const Face& face) {
    const Model& p = face.space.model;
    d_ = face.variance;
    for (const int j : face.weightless) d_[j] /= way_ == FaceWay::damped ? kBothShares : kUsualProximal;
    Index j = face.given.cols;
    for (const int i : p.row_weights.soft) d_[j++] = 1 / p.row_weights.w[i];
    for (; j < p.size(); ++j)
      d_[j] = face.is_active(p.slack_row(j)) ? 0 : kRowOff * face.space.units.variance[j];
  }

  bool borrow(const Face& face) {
    const Vector& last = *system_->weights();
    if (last.size() != d_.size()) return false;
    // The method has balanced the proximal weight, and its choice is kept.
    for (const int j : face.weightless) d_[j] = std::max(last[j], face.variance[j] / kNearWeights);
    const bool near = ((last - d_).array().abs() <= kNearWeights * d_.array()).all() &&
                      (system_->shift().array() <= square(kNearWeights) * face.row_size.array()).all();
    if (near) d_ = last;
    return near;
  }

  FaceWay way_;
  const System* system_ = nullptr;
  Vector d_, rhs_, z_;
};

/// Eliminates du instead: the same system, for the transpose. A hard row then has a heavy weight, and a held
/// variable is off.
class ByColumns final : public FaceFactor {
 public:
  bool set(const Face& face) override {
    const Index n = face.given.cols;
    if (!is_tall(face)) return false;
    system_.reset();
    equations_.A = &transpose_.emplace(transposed(face.given), &face.space.workers);
    shift.rows = (kUsualProximal * face.row_size - face.give).cwiseMax(0);
    weights_ = (face.give + shift.rows).cwiseInverse();
    size_.resize(n);
    transpose_->multiply(weights_.data(), size_.data(), face.space.workers, Entry::squared);
    Vector e(n);
    for (Index j = 0; j < n; ++j) {
      if (size_[j] == 0) size_[j] = face.variance[j] > 0 ? 1 / face.variance[j] : 1;
      e[j] = face.slope[j] == 0 ? kRowOff * size_[j] : 1 / face.slope[j];
    }
    for (const int j : face.weightless) e[j] = kUsualDelta * size_[j];
    system_.emplace(equations_, size_, face.space.workers).set(weights_, e);
    shift.columns.setZero(face.slope.size());
    for (const int j : face.weightless) shift.columns[j] = system_->shift()[j];
    return true;
  }

  void solve(const Face& face, const FaceVector& rhs, FaceVector& step) override {
    if (!system_ || !transpose_) throw Breakdown{};
    const Index n = face.given.cols;
    const auto is_free = face.slope.head(n).array() > 0;
    step.rows = weights_.cwiseProduct(rhs.rows);
    for (Vector* v : {&rhs_, &dx_}) v->resize(n);
    transpose_->multiply(step.rows.data(), rhs_.data(), face.space.workers);
    rhs_ = is_free.select(rhs_ + rhs.columns.head(n), 0);
    image_.resize(weights_.size());
    system_->solve_roughly(rhs_, dx_, image_, 0);
    step.rows -= weights_.cwiseProduct(image_);
    step.columns.setZero(face.slope.size());
    step.columns.head(n) = is_free.select(dx_, 0);
  }

 private:
  std::optional<Matrix> transpose_;
  Equations equations_;
  Vector weights_, size_, rhs_, dx_, image_;
  std::optional<System> system_;
};

/// Eliminates neither, and bears far less regularisation.
template <class Real>
class InMoreDigits final : public FaceFactor {
 public:
  bool set(const Face& face) override {
    const bool has_both = !face.weightless.empty() && (face.give.array() == 0).any();
    const double share = has_both && std::is_same_v<Real, DoubleDouble> ? square(kBothShares) : kPreciseShare;
    // In the proportions of the factor before, which decide how dependent rows share a conflict.
    shift.rows =
        (face.give.array() < kInf).select(is_tall(face) ? face.row_size : face.space.system.shift(), 0);
    const double largest = shift.rows.cwiseQuotient(face.row_size).template lpNorm<Eigen::Infinity>();
    if (largest > 0) shift.rows *= share / largest;
    shift.columns.setZero(face.slope.size());
    Vector h = (face.slope.array() > 0).select(face.slope.cwiseInverse(), 0);
    for (const int j : face.weightless) h[j] = shift.columns[j] = share / face.variance[j];
    const Vector e = (face.give.array() < kInf).select(face.give + shift.rows, 0);
    saddle_ = std::make_unique<Saddle<Real>>(face.space.matrix, face.space.workers);
    saddle_->analyse(h);
    return saddle_->factor(e, h);
  }

  void solve(const Face& /*face*/, const FaceVector& rhs, FaceVector& step) override {
    std::vector<Real> du(rhs.rows.begin(), rhs.rows.end());
    std::vector<Real> dx(rhs.columns.begin(), rhs.columns.end());
    for (Real& entry : dx) entry = -entry;
    saddle_->solve(du, dx);
    step.rows = Vector::NullaryExpr(length(du), [&](Index i) { return static_cast<double>(du[i]); });
    step.columns = Vector::NullaryExpr(length(dx), [&](Index j) { return static_cast<double>(dx[j]); });
  }

 private:
  std::unique_ptr<Saddle<Real>> saddle_;
};

}  // namespace

std::unique_ptr<FaceFactor> face_factor(FaceWay way) {
  if (way == FaceWay::by_columns) return std::make_unique<ByColumns>();
  if (way == FaceWay::precise) return std::make_unique<InMoreDigits<DoubleDouble>>();
  if (way == FaceWay::wide) return std::make_unique<InMoreDigits<Wide90>>();
  return std::make_unique<ByRows>(way);
}

}  // namespace normsol
