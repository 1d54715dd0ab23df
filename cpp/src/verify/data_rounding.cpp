#include "verify/data_rounding.hpp"

#include <cstring>

#include "problem/parts.hpp"

namespace normsol {
namespace {

/// An integer that a double holds exactly; or else a multiple of 1/1024 whose last eight bits are zero, as
/// one rounded number in 256 is by chance.
bool is_exact(double value) {
  const auto is_whole = [](double v) { return v == static_cast<double>(static_cast<std::int64_t>(v)); };
  const bool small = std::abs(value) < 0x1p53;
  if (small && is_whole(value)) return true;
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits % 256 == 0 && (!small || is_whole(1024 * value));
}

const double* values_of(const Matrix& A) { return A.is_sparse() ? A.sparse().values : A.dense().values; }

}  // namespace

bool DataRounding::in(const double* values, Index count) {
  return !std::all_of(values, values + count, is_exact);
}

void DataRounding::reset(bool computed) {
  for (std::optional<bool>* known : {&in_matrix_, &in_limits_, &in_ties_, &is_level_, &has_exact_part_})
    known->reset();
  computed_ = computed;
  if (computed) in_limits_ = true;
}

bool DataRounding::in_matrix() {
  if (!in_matrix_)
    in_matrix_ = !is_level() && in(values_of(*model_.equations.A), model_.equations.A->entries());
  return *in_matrix_;
}

bool DataRounding::anywhere() {
  const auto has = [](const Vector& v) { return in(v.data(), v.size()); };
  if (!in_limits_) in_limits_ = has(model_.b) || has(model_.lb) || has(model_.ub);
  return *in_limits_ || in_matrix();
}

bool DataRounding::is_level(const Matrix& A) {
  // Blocks with no branch in them go at the speed of memory.
  constexpr Index kBlock = 256;
  for (Index first = 0; first < A.entries(); first += kBlock) {
    const auto a = Eigen::ArrayXd::Map(values_of(A) + first, std::min(kBlock, A.entries() - first)).abs();
    if (a.min((a - 1).abs()).min((a - 2).abs()).maxCoeff() != 0) return false;
  }
  return true;
}

bool DataRounding::is_level() {
  if (!is_level_) is_level_ = is_level(*model_.equations.A);
  return *is_level_;
}

bool DataRounding::blurs_ties() {
  if (!in_ties_) {
    const bool by_limits = in(model_.b.data(), model_.m) && everywhere();
    in_ties_ = by_limits || (in(model_.x0.data(), model_.n) && is_level()) || everywhere();
  }
  return *in_ties_;
}

bool DataRounding::find_exact_parts() {
  const Model& p = model_;
  const Matrix& A = *p.equations.A;
  const auto has_exact_bounds = [&](Index j) { return is_exact(p.lb[j]) && is_exact(p.ub[j]); };
  const auto is_large = [](double limit) { return std::abs(limit) > kLarge && std::isfinite(limit); };
  std::vector<char> rounded(p.m + 1);
  std::vector<char> sharp(p.m + 1);
  for (Index i = 0; i < p.m; ++i) {
    rounded[i] = static_cast<char>(!is_exact(p.row_lb[i]) || !is_exact(p.row_ub[i]));
    sharp[i] = static_cast<char>(is_large(p.row_lb[i]) || is_large(p.row_ub[i]));
  }
  const auto any_left = [&](bool must_be_sharp) {
    for (Index i = 0; i < p.m; ++i) {
      if (rounded[i] == 0 && (sharp[i] != 0 || !must_be_sharp)) return true;
    }
    return false;
  };
  if (!any_left(false)) return false;
  Index j_exact = 0;
  while (j_exact < p.n && !has_exact_bounds(j_exact)) ++j_exact;
  const auto has_large = [&](const Vector& v) { return std::any_of(v.begin(), v.end(), is_large); };
  if (j_exact == p.n ||
      (is_level() && !any_left(true) && !has_large(p.x0) && !has_large(p.lb) && !has_large(p.ub)))
    return false;
  // From here on, a part's marks are those of the row that names it. Most parts soon prove to be rounded.
  const Parts parts(p, workers_);
  for (Index i = 0; i < p.m; ++i) {
    if (rounded[i] != 0) rounded[parts.of_row[i]] = 1;
    if (sharp[i] != 0) sharp[parts.of_row[i]] = 1;
  }
  const auto read = [&](Index i, Index j, double a) {
    const int part = parts.of_row[i];
    if (rounded[part] != 0) return;
    rounded[part] = static_cast<char>(!is_exact(a) || !has_exact_bounds(j));
    if (!is_level(a) || is_large(p.x0[j]) || is_large(p.lb[j]) || is_large(p.ub[j])) sharp[part] = 1;
  };
  if (std::all_of(parts.of_row.begin(), parts.of_row.end(), [&](int part) { return rounded[part] != 0; }))
    return false;
  A.for_each(read, Pacer(&workers_));
  const auto is_exact_part = [&](int part) { return rounded[part] == 0 && sharp[part] != 0; };
  exact_rows_.resize(p.m);
  exact_variables_.resize(p.size());
  std::transform(parts.of_row.begin(), parts.of_row.end(), exact_rows_.begin(), is_exact_part);
  std::transform(parts.of_variable.begin(), parts.of_variable.end(), exact_variables_.begin(), is_exact_part);
  return std::find(exact_variables_.begin(), exact_variables_.end(), true) != exact_variables_.end();
}

}  // namespace normsol
