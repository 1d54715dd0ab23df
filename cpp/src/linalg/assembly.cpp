#include "linalg/assembly.hpp"

#include <numeric>

#include "linalg/short_loops.hpp"

namespace normsol {
namespace {

/// The list of places may have this many for each entry of A, and this many more.
constexpr Index kPlacesPerEntry = 4;
constexpr Index kSparePlaces = 1U << 21U;

/// Adds weight times the triangle of a column's products. Two of its rows at a time halve the loops.
template <class Count>
NORMSOL_ALWAYS_INLINE void add_triangle(double weight, const double* __restrict entries, Count count,
                                        const int* __restrict target, double* __restrict values) {
  int a = 0;
  if (count % 2 == 1) {
    values[*target++] += weight * entries[0] * entries[0];
    ++a;
  }
  for (; a < count; target += 2 * a + 3, a += 2) {
    const double upper = weight * entries[a];
    const double lower = weight * entries[a + 1];
    const int* next = target + a + 1;
    for (int b = 0; b <= a; ++b) {
      values[target[b]] += upper * entries[b];
      values[next[b]] += lower * entries[b];
    }
    values[next[a + 1]] += lower * entries[a + 1];
  }
}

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
  copy_entries();
}

std::vector<Assembly::Cursor> Assembly::group_columns() {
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
  std::vector<Cursor> cursors(A_.cols(), {-1, 0, 0});
  int entries = 0;
  Index targets = 0;
  for (const int j : listed_) {
    cursors[j] = {entries, 0, targets};
    entries += A.count(j);
    targets += triangle(Index{A.count(j)});
  }
  require_memory(static_cast<double>(targets + 4 * Index{entries}) * sizeof(int), "the linear system");
  make_room(targets_, targets);
  make_room(entries_, entries);
  make_room(sources_, entries);
  return cursors;
}

/// A pair is stored under the earlier of its rows. Going backwards, that row meets the pair with the other
/// entry already in place.
void Assembly::list_targets(std::vector<Cursor> cursors, Pacer& pacer) {
  const RowEntries& by_rows = plan_.by_rows;
  Indices place(stored_.order());
  Eigen::VectorXi positions;
  make_room(positions, sources_.size());
  for (int k = stored_.order() - 1; k >= 0; --k) {
    const int i = plan_.elimination.original[k];
    if (i >= A_.rows()) continue;
    for (int p = stored_.starts[k], end = stored_.starts[k + 1]; p < end; ++p) place[stored_.rows[p]] = p;
    Index work = 0;
    for (int item = by_rows.starts[i], end = by_rows.starts[i + 1]; item < end; ++item) {
      const auto [j, at] = by_rows.items[item];
      Cursor& cursor = cursors[j];
      if (cursor.first < 0) continue;
      const int count = ++cursor.count;
      int* const rows = positions.data() + cursor.first;
      int* const targets = targets_.data() + std::exchange(cursor.target, cursor.target + count);
      rows[count - 1] = k;
      sources_[cursor.first + count - 1] = at;
      for (int b = 0; b < count; ++b) targets[b] = place[rows[b]];
      work += count;
    }
    pacer.advance(work);
  }
}

void Assembly::copy_entries() {
  const double* values = A_.sparse().values;
  for (Index p = 0; p < entries_.size(); ++p) entries_[p] = values[sources_[p]];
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
  const double* entries = entries_.data();
  const int* target = targets_.data();
  for (int group = 1; group <= plan_.longest_listed; ++group) {
    with_count(group, [&](auto count) {
      for (int k = group_starts_[group], end = group_starts_[group + 1]; k < end; ++k, entries += count) {
        const double weight = d[listed_[k]];
        pacer.advance(triangle<int>(count));
        if (count > kNotWorthSkipping && weight == 0) {
          target += triangle<int>(count);
          continue;
        }
        add_triangle(weight, entries, count, target, values);
        target += triangle<int>(count);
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
