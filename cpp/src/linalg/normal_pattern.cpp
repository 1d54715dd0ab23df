#include "linalg/normal_pattern.hpp"

#include <numeric>

#include "base/text.hpp"

namespace normsol {
namespace {

/// Bytes for each entry of the pattern: itself, the ordering's copy, the matrix and its map.
constexpr double kPatternBytes = 24;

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

}  // namespace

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

bool NormalBits::pays(Index rows, double pairs) {
  return static_cast<double>(rows * words_for(rows)) <= pairs;
}

NormalBits::NormalBits(const Matrix& A, int longest_short, double enough, Pacer pacer)
    : words_(words_for(A.rows())) {
  require_memory(static_cast<double>(words_ * A.rows()) * sizeof(Word), "the pattern of the normal matrix");
  pacer.assign_zeros(bits_, words_ * A.rows());
  const SparseColumns columns = A.sparse();
  std::vector<PlacedWord> column(words_ + 1);
  // Entries are counted each time that the pairs have doubled.
  double pairs = 0;
  double count_at = enough;
  for (Index j = 0; j < A.cols(); ++j) {
    const int size = columns.count(j);
    if (size < 2 || size > longest_short) continue;
    const int* rows = columns.rows + columns.starts[j];
    Index last = 0;
    PlacedWord word{0, rows[0] / kBits};
    for (int p = 0; p < size; ++p) {
      const Index at = rows[p] / kBits;
      last += static_cast<Index>(at != word.at);
      column[last] = word = {(word.bits * static_cast<Word>(at == word.at)) | bit_of(rows[p]), at};
    }
    for (Index k = 0; k <= last; ++k) {
      const auto [bits, at] = column[k];
      Word* const words = bits_.data() + at * A.rows();
      for (int p = 0; p < size; ++p) words[rows[p]] |= bits;
    }
    pacer.advance(size * (last + 1));
    pairs += square(size);
    if (pairs < count_at) continue;
    if (count() >= enough) return;
    count_at = 2 * pairs;
  }
  complete_ = pairs < enough || count() < enough;
}

double NormalBits::count() const {
  Index total = 0;
  for (const Word word : bits_) total += count_bits(word);
  return static_cast<double>(total);
}

int* NormalBits::list_neighbours(int i, int* to) const {
  const Index rows = length(bits_) / words_;
  for (Index at = 0; at < words_; ++at)
    to = list_bits({bits_[at * rows + i] & ~(at == i / kBits ? bit_of(i) : 0), at}, to);
  return to;
}

void find_pattern(const Matrix& A, const RowEntries& by_rows, const NormalBits* bits, SparsePlan& plan,
                  Pacer pacer) {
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
    if (bits != nullptr) count = bits->list_neighbours(i, &found[1]) - found.data();
    const int end = bits != nullptr && kept.empty() ? 0 : by_rows.starts[i + 1];
    for (int k = by_rows.starts[i]; k < end; ++k) {
      const int j = by_rows.items[k].column;
      if (columns.count(j) > plan.longest_short) {
        found[count++] = m + static_cast<int>(std::lower_bound(kept.begin(), kept.end(), j) - kept.begin());
        continue;
      }
      if (bits != nullptr) continue;
      pacer.advance(columns.count(j));
      columns.with_column(
          j, [&, to = found.data(), last = seen.data()](const int* rows, const double*, auto size) {
            for (int p = 0; p < size; ++p) {
              const int row = to[count] = rows[p];
              count += static_cast<Index>(std::exchange(last[row], i) != i);
            }
          });
    }
    if (const int first_open = m - plan.pattern.open; i >= first_open) {
      count =
          std::remove_if(&found[1], &found[count], [&](int row) { return row >= first_open; }) - found.data();
      for (int row = first_open; row < m; ++row) {
        if (row != i) found[count++] = row;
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

}  // namespace normsol
