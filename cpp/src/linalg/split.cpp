#include "linalg/split.hpp"

#include "linalg/normal_pattern.hpp"

namespace normsol {
namespace {

/// The first part is larger by this share, since the other threads must fetch their data from its cache.
constexpr double kLead = 0.03;
/// A part may end this share of its size early or late. All of that must spare one in so many of the shared
/// rows, which count as at least the last.
constexpr double kLeeway = 0.1;
constexpr double kImbalance = 3;
constexpr double kFewShared = 10;
/// The search does not go through a row of more than this many times the mean length, until it must.
constexpr double kLongRow = 8;

/// Takes the columns breadth first. A row is in the front from the first of its columns to the last.
class Search {
 public:
  Search(const Matrix& A, Pacer pacer)
      : A_(A.sparse()),
        by_rows_(list_by_rows(A, pacer)),
        longest_(static_cast<int>(std::min<double>(kLongRow * (1 + A.mean_row_length()), kMaxIndex))),
        met_(A.rows()),
        queue_(A.rows() + 1),
        turn_(A.cols(), kMaxIndex),
        pacer_(pacer) {}

  /// Goes on past so many entries, give or take `leeway`, and returns the best turn to cut at and its front.
  std::pair<int, Index> find_cut(double aim, double leeway) {
    std::pair<int, Index> best{0, kMaxIndex};
    double least = kInf;
    while (static_cast<double>(entries_) < aim + leeway) {
      if (next_ < queued_) {
        const int i = queue_[next_++];
        for (int k = by_rows_.starts[i]; k < by_rows_.starts[i + 1]; ++k) take(by_rows_.items[k].column);
      } else {
        take(fresh_++);
      }
      const double off = std::abs(static_cast<double>(entries_) - aim);
      const double cost = (static_cast<double>(front_) + kFewShared) * (kImbalance * leeway + off);
      if (off > leeway || cost >= least) continue;
      least = cost;
      best = {taken_, front_};
    }
    return best;
  }

  /// For each column, when it was taken.
  Indices turns() && { return std::move(turn_); }

 private:
  void take(int j) {
    if (turn_[j] != kMaxIndex) return;
    turn_[j] = taken_++;
    entries_ += A_.count(j);
    pacer_.advance(1 + A_.count(j));
    for (int p = A_.starts[j]; p < A_.starts[j + 1]; ++p) {
      const int i = queue_[queued_] = A_.rows[p];
      const int size = by_rows_.starts[i + 1] - by_rows_.starts[i];
      const int met = ++met_[i];
      front_ += static_cast<Index>(met == 1) - static_cast<Index>(met == size);
      queued_ += static_cast<Index>(met == 1) * static_cast<Index>(size <= longest_);
    }
  }

  SparseColumns A_;
  RowEntries by_rows_;
  int longest_;
  Indices met_, queue_, turn_;
  Index next_ = 0, queued_ = 0, entries_ = 0, front_ = 0;
  int taken_ = 0, fresh_ = 0;
  Pacer pacer_;
};

}  // namespace

std::optional<Split> find_split(const Matrix& A, int parts, Index most_shared, Pacer pacer) {
  Search search(A, pacer);
  const double size = static_cast<double>(A.entries()) / parts;
  Indices cuts;
  for (int part = 1; part < parts; ++part) {
    const auto [turn, shared] = search.find_cut((part + kLead) * size, kLeeway * size);
    most_shared -= shared;
    if (most_shared < 0) return std::nullopt;
    cuts.push_back(turn);
  }
  // An empty row stays with the first part.
  Split split{parts, std::move(search).turns(), Indices(A.rows(), parts)};
  const SparseColumns columns = A.sparse();
  for (Index j = 0; j < A.cols(); ++j) {
    int part = 0;
    for (const int cut : cuts) part += static_cast<int>(split.of_column[j] >= cut);
    split.of_column[j] = part;
    pacer.advance(1 + columns.count(j));
    for (int p = columns.starts[j], end = columns.starts[j + 1]; p < end; ++p) {
      int& owner = split.of_row[columns.rows[p]];
      owner = owner == parts || owner == part ? part : Split::kShared;
    }
  }
  std::replace(split.of_row.begin(), split.of_row.end(), parts, 0);
  return split;
}

}  // namespace normsol
