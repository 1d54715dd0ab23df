#include "methods/relaxation.hpp"

#include <array>

namespace normsol {
namespace {

/// A row is met once this share of its miss is left, or after this many tries.
constexpr double kMissLeft = 0.1;
constexpr int kMostTries = 4;
/// A sweep passes over the rows whose squared miss is below this share of the mean, and the next sweep over
/// those below this share of that.
constexpr double kSlightMiss = 0.3;
/// Measured: with longer columns or rows, or a factor that costs fewer products, sweeps take more time than
/// they save.
constexpr double kLongestMeanColumn = 2.5;
constexpr double kLongestMeanRow = 12;
constexpr double kCheapestFactor = 5;
/// The factor cost, in products, that earns one more sweep; and the most sweeps.
constexpr double kCostOfSweep = 20;
constexpr double kMostSweeps = 3;
/// Of a Pacer, for meeting a row.
constexpr Index kStepsPerEntry = 4;

}  // namespace

bool Relaxation::suits() {
  const Matrix& A = space_.matrix;
  System& system = space_.system;
  return A.is_sparse() && A.mean_row_length() <= kLongestMeanRow &&
         static_cast<double>(A.entries()) <= kLongestMeanColumn * static_cast<double>(A.cols()) &&
         !system.updates_cheaply() && system.factor_cost() >= kCheapestFactor;
}

void Relaxation::copy_rows() {
  const Model& p = space_.model;
  const Pacer pacer(&space_.workers);
  scale_ = space_.units.row_size.cwiseInverse();
  const auto for_each = [&](auto visit) {
    const auto transposed = [&](Index i, Index j, double a) {
      if (p.w[j] == 0) scale_[i] = 0;
      visit(j, i, a);
    };
    space_.matrix.for_each_in([&](Index j) { return !p.is_fixed(j); }, transposed, pacer);
  };
  by_rows_ = std::make_unique<OwnedMatrix>(OwnedMatrix::sparse(p.n, p.m, for_each, pacer));
}

void Relaxation::run(const Point& at) {
  const Model& p = space_.model;
  const double* Ax = at.Ax.data();
  if (p.equations.slack_rows.empty())
    return sweep(at, [Ax, b = p.b.data()](Index i) { return b[i] - Ax[i]; });
  sweep(at, [Ax, u = at.u.data(), lb = p.row_lb.data(), ub = p.row_ub.data()](Index i) {
    // The signs of the multipliers are as good as random, so this has no branches.
    const std::array<double, 2> limits{lb[i], ub[i]};
    return clip(Ax[i], limits[static_cast<int>(u[i] < 0)], limits[static_cast<int>(u[i] <= 0)]) - Ax[i];
  });
}

template <class Miss>
void Relaxation::sweep(const Point& at, Miss miss) {
  const Index m = space_.model.m;
  const bool first = !by_rows_;
  if (first) copy_rows();
  const MatrixView view = by_rows_->view();
  const SparseColumns rows{view.starts, view.indices, view.values};
  const double* scale = scale_.data();
  double bar = Vector::NullaryExpr(m, [&](Index i) { return square(miss(i)) * scale[i]; }).mean();
  // At first all the rows are missed, and sweeps gain most.
  const auto sweeps = static_cast<int>((first ? 2 : 1) *
                                       std::min(1 + space_.system.factor_cost() / kCostOfSweep, kMostSweeps));
  Pacer pacer(&space_.workers);
  for (int turn = 0; turn < sweeps; ++turn) {
    bar *= kSlightMiss;
    const Index stride = turn % 2 == 0 ? 1 : -1;
    for (Index i = stride > 0 ? 0 : m - 1, end = i + stride * m; i != end; i += stride) {
      const double own = miss(i);
      if (!(square(own) * scale[i] > bar)) continue;
      meet_row(at, rows, i, own);
      pacer.advance(kStepsPerEntry * rows.count(i));
    }
    pacer.advance(m);
  }
}

/// Where the ramps add up to `miss`, by Newton's method within a bracket; or else a step that falls short.
double Relaxation::find_step(Index count, double miss) const {
  double low = 0;
  double low_sum = 0;
  double high = kInf;
  double high_sum = 0;
  double step = 0;
  for (int tries = 0; tries <= kMostTries; ++tries) {
    double sum = 0;
    double rate = 0;
    double next = kInf;
    double next_rate = 0;
    for (Index k = 0; k < count; ++k) {
      const Ramp& ramp = ramps_[k];
      const auto begun = static_cast<unsigned>(ramp.begin <= step);
      sum += ramp.rate * (clip(step, ramp.begin, ramp.end) - ramp.begin);
      rate += ramp.rate * (begun & static_cast<unsigned>(step < ramp.end));
      const double begin = std::array{ramp.begin, kInf}[begun];
      next_rate = std::array{next_rate, ramp.rate}[static_cast<int>(begin < next)];
      next = std::min(next, begin);
    }
    if (std::abs(sum - miss) <= kMissLeft * miss) return step;
    (sum < miss ? low : high) = step;
    (sum < miss ? low_sum : high_sum) = sum;
    const double left = miss - sum;
    const double before = rate > 0 ? left / rate : kInf;
    step = step + before <= next ? step + before : next + (left - rate * (next - step)) / (rate + next_rate);
    if (step > low && step < high) continue;
    if (high == kInf) break;
    step = low + (high - low) * (miss - low_sum) / (high_sum - low_sum);
  }
  return low;
}

void Relaxation::meet_row(const Point& at, const SparseColumns& rows, Index i, double miss) {
  const Model& p = space_.model;
  const Vector& variance = space_.units.variance;
  const double sign = std::copysign(1.0, miss);
  if (length(ramps_) < rows.count(i)) ramps_.resize(rows.count(i));
  Index count = 0;
  for (int q = rows.starts[i]; q < rows.starts[i + 1]; ++q) {
    const int j = rows.rows[q];
    const double speed = sign * rows.values[q] * variance[j];
    const double slowness = 1 / speed;
    const double lower = (p.lb[j] - at.t[j]) * slowness;
    const double upper = (p.ub[j] - at.t[j]) * slowness;
    const double end = std::max(lower, upper);
    ramps_[count] = {std::max(std::min(lower, upper), 0.0), end, std::abs(speed * rows.values[q])};
    count += static_cast<Index>(end > 0);
  }
  double step = sign * find_step(count, std::abs(miss));
  // The multiplier of an inequality stops at zero.
  if (p.row_lb[i] != p.row_ub[i] && at.u[i] * (at.u[i] + step) < 0) step = -at.u[i];
  at.u[i] += step;
  const SparseColumns& A = space_.matrix.sparse();
  for (int q = rows.starts[i]; q < rows.starts[i + 1]; ++q) {
    const int j = rows.rows[q];
    const double x = clip(at.t[j] += step * rows.values[q] * variance[j], p.lb[j], p.ub[j]);
    const double change = x - std::exchange(at.x[j], x);
    A.with_column(j, [&](const int* others, const double* values, auto size) {
      for (int k = 0; k < size; ++k) at.Ax[others[k]] += values[k] * change;
    });
  }
}

}  // namespace normsol
