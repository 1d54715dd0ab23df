#include "methods/row_pool.hpp"

#include <numeric>

#include "linalg/short_loops.hpp"

namespace normsol {
namespace {

/// The pool has room for this many rows, and one more for each variable; or for all, if they are at most
/// twice that, or have no more entries than the second.
constexpr Index kLeastPool = 32;
constexpr Index kMostPooled = 4096;
/// Takes the place of -inf, so that a row with no limits and no scale is never missed.
constexpr double kAmpleRoom = std::numeric_limits<double>::lowest();

}  // namespace

RowPool::RowPool(Workspace& space)
    : space_(space),
      p_(space.model),
      room_(p_.m <= 2 * (kLeastPool + p_.n) || p_.m * p_.n <= kMostPooled ? p_.m : kLeastPool + p_.n),
      ld_(padded(room_)),
      storage_((p_.n + 4) * ld_ + 3 * p_.m + p_.n, "the pool of rows"),
      rows_(p_.m) {
  double* next = storage_.data();
  const auto take = [&](Index count) { return std::exchange(next, next + count); };
  entries_ = take(p_.n * ld_);
  for (double** array : {&low_, &high_, &scale_, &values_}) *array = take(ld_);
  std::fill(storage_.data(), next, 0.0);
  for (double** array : {&row_scale_, &row_values_, &scaled_misses_}) *array = take(p_.m);
  line_ = take(p_.n);
  std::iota(rows_.begin(), rows_.end(), 0);
}

void RowPool::reset(const double* origin) {
  origin_ = origin;
  muted_ = false;
  Vector::Map(row_scale_, p_.m) = space_.units.row_size.cwiseSqrt().cwiseInverse();
  for (const int i : space_.units.idle_rows) row_scale_[i] = 0;
  if (holds_all()) load(p_.m);
}

RowPool::Misses RowPool::misses() const {
  const Array values(holds_all() ? values_ : row_values_, p_.m);
  const Array low(holds_all() ? low_ : p_.row_lb.data(), p_.m);
  const Array high(holds_all() ? high_ : p_.row_ub.data(), p_.m);
  return (low - values).max(values - high);
}

double RowPool::survey(const double* move) {
  if (holds_all()) return look(move, 0).miss;
  for (Index j = 0; j < p_.n; ++j) line_[j] = origin_[j] + move[j];
  space_.matrix.multiply(line_, row_values_, space_.workers);
  auto scaled = Eigen::ArrayXd::Map(scaled_misses_, p_.m);
  scaled = misses().max(kAmpleRoom) * Array(row_scale_, p_.m);
  space_.pause();
  return scaled.maxCoeff();
}

Index RowPool::count_within(double room) const {
  return (misses().max(kAmpleRoom) * Array(row_scale_, p_.m) >= -room).count() -
         length(space_.units.idle_rows);
}

/// If too many rows are violated, it takes the worst of each stretch of them, since neighbours are often
/// alike.
void RowPool::fill(double least, const FactoredFace& face) {
  if (holds_all()) return;
  Index count = 0;
  for (int i = 0; i < p_.m; ++i) {
    rows_[count] = i;
    count += static_cast<Index>(scaled_misses_[i] > least && face.has[i] == 0);
  }
  const Index stretches = std::min(count, room_);
  for (Index k = 0, first = 0; k < stretches; ++k) {
    int worst = rows_[first++];
    for (; first * stretches < (k + 1) * count; ++first)
      worst = scaled_misses_[rows_[first]] > scaled_misses_[worst] ? rows_[first] : worst;
    rows_[k] = worst;
  }
  // What is left of earlier rows fills the last vector, and has no scale.
  std::fill(scale_ + stretches, scale_ + ld_, 0.0);
  load(stretches);
}

/// Copies the first so many of `rows_`.
void RowPool::load(Index count) {
  const Matrix& A = space_.matrix;
  size_ = count;
  const int* rows = rows_.data();
  if (A.is_by_rows()) {
    with_count(static_cast<int>(p_.n), [=, values = A.dense().values, to = entries_, ld = ld_](auto n) {
      for (Index k = 0; k < count; ++k) {
        for (int j = 0; j < n; ++j) to[k + j * ld] = values[Index{rows[k]} * n + j];
      }
    });
  } else if (holds_all()) {
    for (int j = 0; j < p_.n; ++j) A.gather(&j, 1, entries_ + j * ld_, p_.m);
  } else {
    for (Index k = 0; k < count; ++k) {
      A.gather_row(rows[k], line_);
      for (Index j = 0; j < p_.n; ++j) entries_[k + j * ld_] = line_[j];
    }
  }
  look(origin_, kInf);
  if (holds_all()) {
    Vector::Map(low_, count) = p_.row_lb - Vector::Map(values_, count);
    Vector::Map(high_, count) = p_.row_ub - Vector::Map(values_, count);
  } else {
    for (Index k = 0; k < count; ++k) {
      low_[k] = p_.row_lb[rows[k]] - values_[k];
      high_[k] = p_.row_ub[rows[k]] - values_[k];
    }
  }
  load_scales();
}

void RowPool::load_scales() {
  if (holds_all()) {
    std::copy_n(row_scale_, size_, scale_);
  } else {
    for (Index k = 0; k < size_; ++k) scale_[k] = row_scale_[rows_[k]];
  }
}

Missed RowPool::look(const double* move, double least) {
  return kernels().most_missed({size_, p_.n, entries_, ld_, low_, high_, scale_}, move, least, values_);
}

std::optional<Limit> RowPool::most_violated(const double* move, double least, const FactoredFace& face,
                                            const double* unit, double* normal) {
  Index k = look(move, least).row;
  // Rounding may leave an active row missed. It is passed over until some limit leaves.
  for (; k >= 0 && face.has[rows_[k]] != 0; k = look(move, least).row) {
    scale_[k] = 0;
    muted_ = true;
  }
  if (k < 0) return std::nullopt;
  const double sign = values_[k] < low_[k] ? 1 : -1;
  const double scale = sign * scale_[k];
  for (Index j = 0; j < p_.n; ++j) normal[j] = scale * unit[j] * entries_[k + j * ld_];
  return Limit{rows_[k], sign, scale * (sign > 0 ? low_ : high_)[k]};
}

}  // namespace normsol
