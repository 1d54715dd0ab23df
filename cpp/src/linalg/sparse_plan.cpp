#include "linalg/sparse_plan.hpp"

#include "linalg/assembly.hpp"
#include "linalg/form.hpp"
#include "linalg/normal_pattern.hpp"
#include "linalg/sparse_ldlt.hpp"

namespace normsol {
namespace {

/// A normal matrix with this share of nonzeros has a nearly full factor in any order.
constexpr double kNearlyFull = 0.3;
/// A dense block of this order takes about a second to factor.
constexpr int kAffordable = 5000;
/// A column of no more entries than this is never worth keeping out, unless the columns are the fewer.
constexpr double kShortColumn = 20;
/// No sparse form takes fewer nanoseconds than this for each entry, each row and in all, once its analysis is
/// counted.
constexpr double kLeastEntryCost = 6;
constexpr double kLeastRowCost = 40;
constexpr double kLeastPlanCost = 3000;
/// Solves for each factorisation, in a typical interior-point step.
constexpr double kSolves = 3;

/// Products of two entries that forming the normal matrix from columns up to this length takes.
double pairs(const Matrix& A, int longest) {
  double total = 0;
  for (Index j = 0; j < A.cols(); ++j) {
    const double count = A.sparse().count(j);
    if (count <= longest) total += count * (count + 1) / 2;
  }
  return total;
}

int longest_column(const Matrix& A) {
  int longest = 0;
  for (Index j = 0; j < A.cols(); ++j) longest = std::max(longest, A.sparse().count(j));
  return longest;
}

SparsePlan analyse(const Matrix& A, const RowEntries& by_rows, const NormalBits* bits, int longest_short,
                   Pacer pacer, int open = 0) {
  SparsePlan plan;
  plan.pattern.open = open;
  plan.longest_short = longest_short;
  find_pattern(A, by_rows, bits, plan, pacer);
  plan.elimination = eliminate(plan.pattern, pacer);
  plan.longest_listed = Assembly::longest_listed(A, longest_short);
  plan.cost = pairs(A, longest_short) + static_cast<double>(A.entries()) + SparseLdlt::cost(plan.elimination);
  return plan;
}

/// An augmented system needs several times the solves, for refinement.
double step_cost(const SparsePlan& plan) {
  return plan.cost + (plan.long_columns.empty() ? 1 : 4) * kSolves * 1.5 * plan.elimination.entries;
}

/// A column is worth keeping out when its pairs outnumber what one more unknown costs: about a row of the
/// factor.
int long_column_threshold(const Matrix& A) {
  const auto m = static_cast<double>(A.rows());
  // With far fewer columns than rows, the smaller system is the one in the columns.
  if (A.rows() > 2 * A.cols()) return 2;
  const int threshold = static_cast<int>(std::max(kShortColumn, 3 * std::sqrt(m)));
  Index long_columns = 0;
  for (Index j = 0; j < A.cols(); ++j) long_columns += static_cast<Index>(A.sparse().count(j) > threshold);
  return 2 * long_columns < A.rows() ? threshold : static_cast<int>(A.rows());
}

}  // namespace

bool has_long_columns(const Matrix& A) { return longest_column(A) > long_column_threshold(A); }

SparsePlan plan_part(const Matrix& A, int open, Pacer pacer) {
  const int longest = longest_column(A);
  std::optional<NormalBits> bits;
  if (NormalBits::pays(A.rows(), pairs(A, longest))) bits.emplace(A, longest, kInf, pacer);
  RowEntries by_rows = list_by_rows(A, pacer);
  SparsePlan plan = analyse(A, by_rows, bits ? &*bits : nullptr, longest, pacer, open);
  plan.by_rows = std::move(by_rows);
  return plan;
}

std::optional<SparsePlan> plan_sparse(const Matrix& A, bool prefer_normal, const Workers& workers) {
  const auto m = static_cast<double>(A.rows());
  const auto entries = static_cast<double>(A.entries());
  Pacer pacer(&workers);
  pacer.advance(A.cols());
  const double all_pairs = pairs(A, kMaxIndex);
  const double dense_cost = std::min(all_pairs, dense_column_cost(A.rows()) * static_cast<double>(A.cols())) +
                            dense_factor_cost(A.rows()) + kSolves * m * m / 4;
  if (dense_cost <= kLeastEntryCost * entries + kLeastRowCost * m + kLeastPlanCost) return std::nullopt;

  const int longest = longest_column(A);
  const int threshold = prefer_normal && longest <= kAffordable ? longest : long_column_threshold(A);
  const double short_pairs = pairs(A, threshold);
  std::optional<NormalBits> bits;
  if (NormalBits::pays(A.rows(), short_pairs))
    bits.emplace(A, threshold, short_pairs > all_pairs / 2 ? kNearlyFull * m * m : kInf, pacer);
  if (bits && !bits->is_complete()) return std::nullopt;

  RowEntries by_rows = list_by_rows(A, pacer);
  std::optional<SparsePlan> best;
  if (short_pairs < all_pairs) best = analyse(A, by_rows, bits ? &*bits : nullptr, threshold, pacer);
  // The longest column alone makes a dense block of the normal matrix.
  if (!best || all_pairs + dense_factor_cost(longest) < step_cost(*best)) {
    if (best) bits.reset();
    if (best && NormalBits::pays(A.rows(), all_pairs)) bits.emplace(A, longest, kInf, pacer);
    SparsePlan normal = analyse(A, by_rows, bits ? &*bits : nullptr, longest, pacer);
    if (!best || step_cost(normal) < step_cost(*best)) best = std::move(normal);
  }
  if (dense_cost < step_cost(*best)) return std::nullopt;
  best->by_rows = std::move(by_rows);
  return best;
}

}  // namespace normsol
