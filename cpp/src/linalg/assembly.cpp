#include "linalg/assembly.hpp"

#include <numeric>

#include "linalg/short_loops.hpp"

namespace normsol {
namespace {

/// The list of places may have this many for each entry of A, and this many more.
constexpr Index kPlacesPerEntry = 4;
constexpr Index kSparePlaces = 1U << 21U;

}  // namespace

int Assembly::longest_listed(const Matrix& A, int longest_short) {
  std::vector<Index> columns(longest_short + 2, 0);
  for (Index j = 0; j < A.cols(); ++j) ++columns[std::min(A.sparse().count(j), longest_short + 1)];
  Index places = kPlacesPerEntry * A.entries() + kSparePlaces;
  int longest = 0;
  for (int count = 1; count <= longest_short; ++count) {
    places -= columns[count] * triangle(Index{count});
    if (places < 0) break;
    if (columns[count] > 0) longest = count;
  }
  return longest;
}

Assembly::Assembly(const Matrix& A, const SparsePlan& plan, const Pattern& stored, Pacer pacer)
    : A_(A), plan_(plan), stored_(stored) {
  list_targets(group_columns(), pacer);
}

/// Returns where each listed column's targets begin.
std::vector<Index> Assembly::group_columns() {
  const SparseColumns& A = A_.sparse();
  group_starts_.assign(plan_.longest_listed + 3, 0);
  for (int j = 0; j < A_.cols(); ++j) {
    if (A.count(j) <= plan_.longest_listed) ++group_starts_[A.count(j) + 2];
    if (is_unlisted(A.count(j))) unlisted_cost_ += square(A.count(j));
  }
  std::partial_sum(group_starts_.begin(), group_starts_.end(), group_starts_.begin());
  listed_.resize(group_starts_.back());
  for (int j = 0; j < A_.cols(); ++j) {
    if (A.count(j) <= plan_.longest_listed) listed_[group_starts_[A.count(j) + 1]++] = j;
  }
  std::vector<Index> first_target(A_.cols());
  Index total = 0;
  for (const int j : listed_) first_target[j] = std::exchange(total, total + triangle(Index{A.count(j)}));
  require_memory(static_cast<double>(total) * sizeof(int), "the linear system");
  make_room(targets_, total);
  return first_target;
}

/// A pair is met from both of its rows, but stored only under the earlier. Going backwards, the right place
/// is the last to be written.
void Assembly::list_targets(const std::vector<Index>& first_target, Pacer& pacer) {
  const SparseColumns A = A_.sparse();
  const Indices& original = plan_.elimination.original;
  const RowEntries& by_rows = plan_.by_rows;
  Indices place(stored_.order());
  for (int k = stored_.order() - 1; k >= 0; --k) {
    const int i = original[k];
    if (i >= A_.rows()) continue;
    for (int p = stored_.starts[k]; p < stored_.starts[k + 1]; ++p) place[original[stored_.rows[p]]] = p;
    for (int item = by_rows.starts[i]; item < by_rows.starts[i + 1]; ++item) {
      const auto [j, at] = by_rows.items[item];
      const int count = A.count(j);
      pacer.advance(count);
      if (count > plan_.longest_listed) continue;
      const int* rows = A.rows + A.starts[j];
      int* targets = targets_.data() + first_target[j];
      const int a = at - A.starts[j];
      for (int b = 0; b < count; ++b) targets[triangle(std::max(a, b)) + std::min(a, b)] = place[rows[b]];
    }
  }
}

void Assembly::run(const double* d, double* values, Workers& workers) {
  if (unlisted_cost_ > 0) {
    const int parts = workers.parts(unlisted_cost_);
    if (sums_.cols() < parts) sums_.setZero(padded(stored_.order()), parts);
    workers.run_with_checkpoints(
        parts, [&](int part, const Workers& own) { sum_rows(d, part, parts, values, Pacer(&own)); });
  } else {
    const Index size = length(stored_.rows);
    const int parts = workers.parts(static_cast<double>(size) / 2);
    workers.run_with_checkpoints(parts, [&](int part, const Workers& own) {
      const Index first = size * part / parts;
      Pacer(&own).clear(values + first, size * (part + 1) / parts - first);
    });
  }
  add_listed(d, values, Pacer(&workers));
}

void Assembly::add_listed(const double* d, double* values, Pacer pacer) const {
  const SparseColumns A = A_.sparse();
  const int* target = targets_.data();
  for (int group = 1; group <= plan_.longest_listed; ++group) {
    with_count(group, [&](auto count) {
      for (int k = group_starts_[group], end = group_starts_[group + 1]; k < end; ++k) {
        const int j = listed_[k];
        const double weight = d[j];
        pacer.advance(triangle<int>(count));
        if (count > kNotWorthSkipping && weight == 0) {
          target += triangle<int>(count);
          continue;
        }
        const double* entries = A.values + A.starts[j];
        for (int a = 0; a < count; ++a) {
          const double factor = weight * entries[a];
          for (int b = 0; b <= a; ++b) values[*target++] += factor * entries[b];
        }
      }
    });
  }
}

/// Sets the values to what the columns that are not listed give. Threads take short runs of rows in turn.
void Assembly::sum_rows(const double* d, int part, int parts, double* values, Pacer pacer) {
  constexpr int kRun = 16;
  const SparseColumns A = A_.sparse();
  const Indices& original = plan_.elimination.original;
  const RowEntries& by_rows = plan_.by_rows;
  double* sums = sums_.col(part).data();
  for (int k = 0; k < stored_.order(); ++k) {
    if (k / kRun % parts != part) continue;
    const int first = stored_.starts[k];
    const int end = stored_.starts[k + 1];
    pacer.advance(end - first);
    for (int p = first; p < end; ++p) sums[original[stored_.rows[p]]] = 0;
    if (const int i = original[k]; i < A_.rows()) {
      for (int item = by_rows.starts[i]; item < by_rows.starts[i + 1]; ++item) {
        const auto [j, at] = by_rows.items[item];
        if (d[j] == 0 || !is_unlisted(A.count(j))) continue;
        pacer.advance(A.count(j));
        const double factor = d[j] * A.values[at];
        for (int p = A.starts[j]; p < A.starts[j + 1]; ++p) sums[A.rows[p]] += factor * A.values[p];
      }
    }
    for (int p = first; p < end; ++p) values[p] = sums[original[stored_.rows[p]]];
  }
}

}  // namespace normsol
