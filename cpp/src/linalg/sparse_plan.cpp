#include "linalg/sparse_plan.hpp"

#include <numeric>

#include "base/text.hpp"
#include "linalg/assembly.hpp"
#include "linalg/form.hpp"
#include "linalg/sparse_ldlt.hpp"
#include "platform/heap.hpp"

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
/// Bytes for each entry of the pattern: itself, the ordering's copy, the matrix and its map.
constexpr double kPatternBytes = 24;
/// And what a whole solve takes at most, as a rule, for each entry of A; a row counts as four.
constexpr double kSolveBytes = 400;

/// Products of two entries that forming the normal matrix from columns up to this length takes.
double pairs(const Matrix& A, int longest) {
  double total = 0;
  for (Index j = 0; j < A.cols(); ++j) {
    const double count = A.sparse().count(j);
    if (count <= longest) total += count * (count + 1) / 2;
  }
  return total;
}

bool nearly_full(const Matrix& A, double all_pairs, Pacer pacer) {
  const Index m = A.rows();
  const double enough = kNearlyFull * square(static_cast<double>(m)) / 2;
  if (all_pairs < enough) return false;
  require_memory(square(static_cast<double>(m)) / 8, "the pattern of the normal matrix");
  const SparseColumns& columns = A.sparse();
  std::vector<bool> present(m * m);
  Index count = 0;
  for (Index j = 0; j < A.cols() && static_cast<double>(count) < enough; ++j) {
    for (int p = columns.starts[j]; p < columns.starts[j + 1]; ++p) {
      pacer.advance(columns.starts[j + 1] - p);
      for (int q = p; q < columns.starts[j + 1]; ++q) {
        auto entry = present[columns.rows[p] * m + columns.rows[q]];
        count += static_cast<Index>(!entry);
        entry = true;
      }
    }
  }
  return static_cast<double>(count) >= enough;
}

RowEntries list_by_rows(const Matrix& A, Pacer pacer) {
  const SparseColumns& columns = A.sparse();
  require_memory(static_cast<double>(A.entries()) * sizeof(RowEntries::Item), "the index of A by rows");
  RowEntries rows{Indices(A.rows() + 2, 0), {}};
  pacer.assign_zeros(rows.items, A.entries());
  pacer.in_pieces(A.entries(), [&](Index first, Index end) {
    for (Index p = first; p < end; ++p) ++rows.starts[columns.rows[p] + 2];
  });
  std::partial_sum(rows.starts.begin(), rows.starts.end(), rows.starts.begin());
  for (int j = 0; j < A.cols(); ++j) {
    pacer.advance(columns.count(j));
    for (int p = columns.starts[j]; p < columns.starts[j + 1]; ++p)
      rows.items[rows.starts[columns.rows[p] + 1]++] = {j, p};
  }
  return rows;
}

/// Makes room for `more` entries in a pattern, or says why not.
void reserve_pattern(Indices& entries, Index more, Pacer& pacer) {
  const Index needed = length(entries) + more;
  if (needed <= static_cast<Index>(entries.capacity())) return;
  if (needed > kMaxIndex / 2) {
    refuse("A gives a linear system with more than ", needed, " entries, but its 32-bit indices allow ",
           kMaxIndex / 2);
  }
  require_memory(kPatternBytes * static_cast<double>(needed), "the linear system, at the least,");
  Indices larger;
  larger.reserve(std::min(2 * needed, kMaxIndex / 2));
  advise_huge_pages(larger.data(), larger.capacity() * sizeof(int));
  pacer.in_pieces(length(entries), [&](Index first, Index end) {
    larger.insert(larger.end(), entries.begin() + first, entries.begin() + end);
  });
  entries = std::move(larger);
}

void find_pattern(const Matrix& A, const RowEntries& by_rows, SparsePlan& plan, Pacer pacer) {
  const SparseColumns& columns = A.sparse();
  const int m = static_cast<int>(A.rows());
  for (int j = 0; j < A.cols(); ++j) {
    if (columns.count(j) > plan.longest_short) plan.long_columns.push_back(j);
  }
  const Indices& kept = plan.long_columns;
  const Index order = m + length(kept);
  Indices& entries = plan.pattern.rows;
  const auto close_column = [&](const int* first, Index count) {
    pacer.advance(count);
    reserve_pattern(entries, count, pacer);
    entries.insert(entries.end(), first, first + count);
    plan.pattern.starts.push_back(static_cast<int>(entries.size()));
  };
  plan.pattern.starts.reserve(order + 1);
  reserve_pattern(entries, order + A.entries(), pacer);
  Indices seen(m, -1);
  Indices found(order + 1);
  for (int i = 0; i < m; ++i) {
    Index count = 0;
    found[count++] = seen[i] = i;
    for (int k = by_rows.starts[i]; k < by_rows.starts[i + 1]; ++k) {
      const int j = by_rows.items[k].column;
      if (columns.count(j) > plan.longest_short) {
        found[count++] = m + static_cast<int>(std::lower_bound(kept.begin(), kept.end(), j) - kept.begin());
        continue;
      }
      pacer.advance(columns.count(j));
      for (int p = columns.starts[j]; p < columns.starts[j + 1]; ++p) {
        found[count] = columns.rows[p];
        count += static_cast<Index>(std::exchange(seen[columns.rows[p]], i) != i);
      }
    }
    close_column(found.data(), count);
  }
  for (int k = 0; k < length(kept); ++k) {
    found[0] = m + k;
    std::copy_n(columns.rows + columns.starts[kept[k]], columns.count(kept[k]), found.begin() + 1);
    close_column(found.data(), columns.count(kept[k]) + 1);
  }
}

SparsePlan analyse(const Matrix& A, const RowEntries& by_rows, int longest_short, Pacer pacer) {
  SparsePlan plan;
  plan.longest_short = longest_short;
  find_pattern(A, by_rows, plan, pacer);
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

std::optional<SparsePlan> plan_sparse(const Matrix& A, bool prefer_normal, const Workers& workers) {
  const auto m = static_cast<double>(A.rows());
  const auto entries = static_cast<double>(A.entries());
  Pacer pacer(&workers);
  pacer.advance(A.cols());
  keep_freed_memory(kSolveBytes * (entries + 4 * m));
  const double all_pairs = pairs(A, kMaxIndex);
  const double dense_cost = std::min(all_pairs, dense_column_cost(A.rows()) * static_cast<double>(A.cols())) +
                            dense_factor_cost(A.rows()) + kSolves * m * m / 4;
  if (dense_cost <= kLeastEntryCost * entries + kLeastRowCost * m + kLeastPlanCost) return std::nullopt;

  int longest = 0;
  for (Index j = 0; j < A.cols(); ++j) longest = std::max(longest, A.sparse().count(j));
  const int threshold = prefer_normal && longest <= kAffordable ? longest : long_column_threshold(A);
  const double short_pairs = pairs(A, threshold);
  if (short_pairs > all_pairs / 2 && nearly_full(A, short_pairs, pacer)) return std::nullopt;

  RowEntries by_rows = list_by_rows(A, pacer);
  std::optional<SparsePlan> best;
  if (short_pairs < all_pairs) best = analyse(A, by_rows, threshold, pacer);
  // The longest column alone makes a dense block of the normal matrix.
  if (!best || all_pairs + dense_factor_cost(longest) < step_cost(*best)) {
    SparsePlan normal = analyse(A, by_rows, longest, pacer);
    if (!best || step_cost(normal) < step_cost(*best)) best = std::move(normal);
  }
  if (dense_cost < step_cost(*best)) return std::nullopt;
  best->by_rows = std::move(by_rows);
  return best;
}

}  // namespace normsol
