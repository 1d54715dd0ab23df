#include "linalg/slices.hpp"

#include <array>

#include "linalg/matrix.hpp"

namespace normsol {
namespace {

/// Lines are sorted among so many neighbours, whose results lie together.
constexpr int kNeighbours = 2048;
/// Lines of this length and more are few, and are sorted by comparison.
constexpr int kLongLine = 64;

template <Entry E>
Eigen::Array2d two_entries(const double* values) {
  const auto pair = Eigen::Array2d::Map(values);
  if constexpr (E == Entry::absolute) return pair.abs();
  if constexpr (E == Entry::squared) return pair.square();
  return pair;
}

}  // namespace

Slices::Slices(const SparseColumns& A, Index rows, Index cols, Lines lines) {
  Indices lengths(lines == Lines::rows ? rows : cols);
  if (lines == Lines::rows) {
    for (int p = 0; p < A.starts[cols]; ++p) ++lengths[A.rows[p]];
  } else {
    for (Index j = 0; j < cols; ++j) lengths[j] = A.count(j);
  }
  sort_lines(lengths);
  Indices next = lay_out(lengths);
  const auto put = [indices = indices_.data(), values = values_.data()](int at, int index, double value) {
    indices[at] = index;
    values[at] = value;
  };
  if (lines == Lines::rows) {
    for (int j = 0; j < cols; ++j) {
      for (int p = A.starts[j], end = A.starts[j + 1]; p < end; ++p)
        put(std::exchange(next[A.rows[p]], next[A.rows[p]] + kWidth), j, A.values[p]);
    }
    return;
  }
  // In sorted order, each loop is as long as the last.
  for (const int j : lines_) {
    for (int p = A.starts[j], end = A.starts[j + 1], at = next[j]; p < end; ++p, at += kWidth)
      put(at, A.rows[p], A.values[p]);
  }
}

void Slices::sort_lines(const Indices& lengths) {
  const auto count = static_cast<int>(lengths.size());
  lines_.resize((Index{count} + kWidth - 1) / kWidth * kWidth);
  for (int first = 0; first < count; first += kNeighbours) {
    const int end = std::min(first + kNeighbours, count);
    std::array<int, kLongLine + 2> next{first};
    for (int k = first; k < end; ++k) ++next[std::min(lengths[k], kLongLine) + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    for (int k = first; k < end; ++k) lines_[next[std::min(lengths[k], kLongLine)]++] = k;
    std::sort(lines_.begin() + next[kLongLine - 1], lines_.begin() + end,
              [&](int a, int b) { return lengths[a] < lengths[b]; });
  }
  if (count > 0) std::fill(lines_.begin() + count, lines_.end(), lines_[count - 1]);
}

/// Returns where each line's first entry goes. A repeated line goes to its last place, whose sum is written
/// last.
Indices Slices::lay_out(const Indices& lengths) {
  Indices places(lengths.size());
  starts_.resize(lines_.size() / kWidth + 1);
  for (Index slice = 0; slice + 1 < length(starts_); ++slice) {
    const int* lines = &lines_[slice * kWidth];
    for (int lane = 0; lane < kWidth; ++lane) places[lines[lane]] = starts_[slice] + lane;
    starts_[slice + 1] = starts_[slice] + kWidth * lengths[lines[kWidth - 1]];
  }
  indices_.resize(starts_.back());
  values_.resize(starts_.back());
  return places;
}

template <Entry E>
void Slices::multiply(const double* x, double* y, Index first, Index end) const {
  const int* lines = lines_.data() + first * kWidth;
  const int* at = indices_.data() + starts_[first];
  const double* values = values_.data() + starts_[first];
  for (Index slice = first; slice < end; ++slice, lines += kWidth) {
    Eigen::Array2d left(0, 0);
    Eigen::Array2d right(0, 0);
    for (const int* last = indices_.data() + starts_[slice + 1]; at < last; at += kWidth, values += kWidth) {
      left += two_entries<E>(values) * Eigen::Array2d(x[at[0]], x[at[1]]);
      right += two_entries<E>(values + 2) * Eigen::Array2d(x[at[2]], x[at[3]]);
    }
    y[lines[0]] = left[0];
    y[lines[1]] = left[1];
    y[lines[2]] = right[0];
    y[lines[3]] = right[1];
  }
}

void Slices::multiply(const double* x, double* y, Workers& workers, Entry kind) const {
  const Index entries = starts_.back();
  const int parts = workers.parts(static_cast<double>(entries + length(lines_)) / 2);
  const auto begin_of = [&](int part) -> Index {
    if (part == 0 || part == parts) return part == 0 ? 0 : length(starts_) - 1;
    return std::lower_bound(starts_.begin(), starts_.end(), entries * part / parts) - starts_.begin();
  };
  workers.run(parts, [&](int part) {
    if (kind == Entry::plain) multiply<Entry::plain>(x, y, begin_of(part), begin_of(part + 1));
    if (kind == Entry::absolute) multiply<Entry::absolute>(x, y, begin_of(part), begin_of(part + 1));
    if (kind == Entry::squared) multiply<Entry::squared>(x, y, begin_of(part), begin_of(part + 1));
  });
}

}  // namespace normsol
