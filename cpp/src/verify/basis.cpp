#include "verify/basis.hpp"

namespace normsol {
namespace {

/// Multiplications for each entry of A, beyond which a factor that goes entry by entry loses to a blocked
/// one.
constexpr double kMostWork = 150;
/// A g that is no more than this share of the rows that were combined into it, in units, may be their
/// rounding error.
constexpr double kLostSlope = 1e-9;
/// Rows whose g are found together.
constexpr Index kTogether = 4;

}  // namespace

std::optional<Basis> Basis::find(const Subject& s) {
  const Model& p = s.model;
  Indices columns = p.weightless;
  for (Index j = p.n; j < p.size(); ++j) columns.push_back(static_cast<int>(j));
  const double budget = kMostWork * static_cast<double>(s.matrix().entries());
  std::optional<SparseLu> lu =
      SparseLu::factor(p.equations, columns, s.units.row_size, budget, Pacer(&s.workers));
  if (!lu) return std::nullopt;
  return Basis(s, std::move(*lu));
}

Basis::Basis(const Subject& subject, SparseLu lu)
    : s_(subject), lu_(std::move(lu)), places_(subject.model.m, -1) {
  const Model& p = s_.model;
  kept_.reserve(p.n - length(p.weightless));
  for (int j = 0; j < p.n; ++j) {
    if (p.w[j] > 0 || p.is_fixed(j)) kept_.push_back(j);
  }
}

void Basis::find_values(const Vector& kept_x, Vector& v) const {
  const SparseColumns& A = s_.matrix().sparse();
  for (Index k = 0; k < length(kept_); ++k) {
    for (int p = A.starts[kept_[k]]; p < A.starts[kept_[k] + 1]; ++p) v[A.rows[p]] -= A.values[p] * kept_x[k];
  }
  lu_.solve(v.data());
  Pacer(&s_.workers).advance(lu_.solve_cost());
}

void Basis::find_multipliers(Vector& u) const {
  lu_.solve_transposed(u.data());
  Pacer(&s_.workers).advance(lu_.solve_cost());
}

Vector Basis::pull(const Vector& u) const {
  const SparseColumns& A = s_.matrix().sparse();
  Vector z = Vector::Zero(length(kept_));
  for (Index k = 0; k < length(kept_); ++k) {
    for (int p = A.starts[kept_[k]]; p < A.starts[kept_[k] + 1]; ++p) z[k] += A.values[p] * u[A.rows[p]];
  }
  return z;
}

bool Basis::find_slopes(const int* rows, Index count) {
  using Several = Eigen::Array<double, kTogether, 1>;
  const SparseColumns& A = s_.matrix().sparse();
  std::vector<Several> u(s_.model.m, Several::Zero());
  for (Index t = 0; t < count; ++t) u[rows[t]][t] = 1;
  lu_.solve_transposed(u.data());
  Several combined = Several::Zero();  // squared, as is `left`
  for (Index i = 0; i < length(u); ++i) combined = combined.max(u[i].square() * s_.units.row_size[i]);
  Several left = Several::Zero();
  Eigen::Array<double, kTogether, Eigen::Dynamic> slopes(kTogether, length(kept_));
  for (Index k = 0; k < length(kept_); ++k) {
    Several slope = Several::Zero();
    for (int p = A.starts[kept_[k]]; p < A.starts[kept_[k] + 1]; ++p) slope += A.values[p] * u[A.rows[p]];
    slopes.col(k) = slope;
    left += slope.square() * s_.units.variance[kept_[k]];
  }
  Pacer(&s_.workers).advance(kTogether * lu_.solve_cost());
  for (Index t = 0; t < count; ++t) {
    if (!(left[t] > square(kLostSlope) * combined[t] && left[t] < kInf && slopes.row(t).allFinite()))
      return false;
    places_[rows[t]] = static_cast<int>(slopes_.size());
    slopes_.emplace_back(slopes.row(t));
  }
  return true;
}

std::optional<MatrixView> Basis::gather(const Indices& rows, Vector& values) {
  const Index width = length(kept_);
  require_memory(2 * sizeof(double) * static_cast<double>(length(rows) * width),
                 "the rows in the weighted variables");
  Indices unknown;
  std::copy_if(rows.begin(), rows.end(), std::back_inserter(unknown), [&](int i) { return places_[i] < 0; });
  for (Index t = 0; t < length(unknown); t += kTogether) {
    if (!find_slopes(&unknown[t], std::min(kTogether, length(unknown) - t))) return std::nullopt;
  }
  values.resize(length(rows) * width);
  for (Index t = 0; t < length(rows); ++t) values.segment(t * width, width) = slopes_[places_[rows[t]]];
  return MatrixView::dense(length(rows), width, values.data(), Layout::row_major);
}

}  // namespace normsol
