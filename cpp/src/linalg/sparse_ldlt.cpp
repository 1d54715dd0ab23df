#include "linalg/sparse_ldlt.hpp"

#include <array>

#include "linalg/short_loops.hpp"

namespace normsol {
namespace {

/// Thin columns between looks at the pacer.
constexpr int kLongestRun = 4096;

}  // namespace

SparseLdlt::SparseLdlt(const Pattern& pattern, const Elimination& elimination, Pacer pacer)
    : thin_(elimination.thin) {
  require_memory(elimination.entries * sizeof(double), "the factor");
  list_targets(pattern, elimination, find_thin_pattern(pattern, elimination, pacer), pacer);
  make_room(values_, length(stored_.rows));
  make_room(top_places_, length(stored_.rows) - stored_.starts[thin_]);
  if (thin_ < pattern.order())
    top_ = std::make_unique<SupernodalLdlt>(find_supernodes(stored_, elimination, pacer), pacer);
}

/// Fitted to timings.
double SparseLdlt::cost(const Elimination& elimination) {
  double total = 0;
  for (int k = 0; k < length(elimination.counts); ++k) {
    const double count = elimination.counts[k];
    total += k < elimination.thin ? 5 + count * (1 + 0.25 * count) : 20 + count * (5 + 0.02 * count);
  }
  return total;
}

/// Row i of L holds the nodes on the paths from its neighbours up to i.
SparseLdlt::ThinRows SparseLdlt::find_thin_pattern(const Pattern& pattern, const Elimination& e,
                                                   Pacer& pacer) {
  const int order = pattern.order();
  stored_.starts.resize(order + 1);
  Index thin_entries = 0;
  for (int k = 0; k < thin_; ++k) {
    stored_.starts[k + 1] = static_cast<int>(thin_entries += e.counts[k]);
    if (k % kLongestRun == 0 || runs_.back().count != e.counts[k] - 1) runs_.push_back({k, e.counts[k] - 1});
    ++runs_.back().end;
  }
  require_memory(static_cast<double>(thin_entries) * (sizeof(int) + sizeof(ThinRows::Item)), "the factor");
  stored_.rows.reserve(std::min(static_cast<Index>(e.entries), thin_entries + length(pattern.rows)));
  pacer.assign_zeros(stored_.rows, thin_entries);
  ThinRows by_rows{Indices(order + 1), {}};
  pacer.assign_zeros(by_rows.items, thin_entries - thin_ + 1);
  ThinRows::Item* const items = by_rows.items.data();
  Indices reached(thin_ + 1, -1);
  int* rows = stored_.rows.data();
  Indices last(stored_.starts.begin(), stored_.starts.begin() + thin_);
  int count = 0;
  for (int i = 0; i < order; ++i) {
    if (i < thin_) rows[last[i]] = i;
    const int node = e.original[i];
    const int end = std::min(i, thin_);
    // The row's items are also the queue of the paths to follow, so that no branch depends on the tree.
    const auto reach = [&](int k) {
      const int column = std::min(k, end);
      const bool is_new = std::exchange(reached[column], i) != i;
      items[count].column = column;
      count += static_cast<int>(is_new);
    };
    int item = count;
    reached[end] = i;
    for (int p = pattern.starts[node], stop = pattern.starts[node + 1]; p < stop; ++p)
      reach(e.position[pattern.rows[p]]);
    for (; item < count; ++item) {
      const int k = items[item].column;
      rows[items[item].at = ++last[k]] = i;
      reach(e.parent[k]);
    }
    by_rows.starts[i + 1] = count;
    pacer.advance(count - by_rows.starts[i] + pattern.starts[node + 1] - pattern.starts[node]);
  }
  return by_rows;
}

/// A column that is not thin gets an entry wherever the matrix or a thin column first needs one.
void SparseLdlt::list_targets(const Pattern& pattern, const Elimination& e, const ThinRows& by_rows,
                              Pacer& pacer) {
  std::vector<Index> next(thin_ + 1, 0);
  for (int k = 0; k < thin_; ++k) next[k + 1] = next[k] + triangle(e.counts[k] - 1);
  require_memory(static_cast<double>(next[thin_]) * sizeof(int), "the factor");
  make_room(targets_, next[thin_]);
  Indices& starts = stored_.starts;
  Indices& rows = stored_.rows;
  Indices place(pattern.order(), -1);
  const auto list_updates_of = [&](int j, auto place_of) {
    pacer.advance(Index{kThinColumn} * (1 + by_rows.starts[j + 1] - by_rows.starts[j]));
    for (int item = by_rows.starts[j]; item < by_rows.starts[j + 1]; ++item) {
      const auto [k, at] = by_rows.items[item];
      const int end = starts[k + 1];
      int* target = targets_.data() + std::exchange(next[k], next[k] + end - at);
      for (int p = at; p < end; ++p) *target++ = place_of(rows[p]);
    }
  };
  for (int j = 0; j < thin_; ++j) {
    if (by_rows.starts[j] == by_rows.starts[j + 1]) continue;
    for (int p = starts[j]; p < starts[j + 1]; ++p) place[rows[p]] = p;
    list_updates_of(j, [&](int i) { return place[i]; });
  }
  for (int j = thin_; j < pattern.order(); ++j) {
    const auto include = [&, first = starts[j]](int i) {
      if (place[i] < first) {
        place[i] = static_cast<int>(rows.size());
        rows.push_back(i);
      }
      return place[i];
    };
    include(j);
    const int node = e.original[j];
    pacer.advance(pattern.starts[node + 1] - pattern.starts[node]);
    for (int p = pattern.starts[node]; p < pattern.starts[node + 1]; ++p) {
      if (const int i = e.position[pattern.rows[p]]; i > j) include(i);
    }
    list_updates_of(j, include);
    starts[j + 1] = static_cast<int>(rows.size());
  }
}

bool SparseLdlt::factor(const Vector& swamping, Workers& workers) {
  const bool positive = factor_thin(swamping.data(), Pacer(&workers));
  if (!top_) return positive;
  top_->factor([this](const Panel& panel, const int* local) { load(panel, local); }, workers);
  placed_ = true;
  return positive && (top_->pivots().array() > 0).all();
}

bool SparseLdlt::factor_thin(const double* swamping, Pacer pacer) {
  bool positive = true;
  double* const values = values_.data();
  double* column = values;
  const int* target = targets_.data();
  int first = 0;
  for (const Run& run : runs_) {
    const int columns = run.end - std::exchange(first, run.end);
    pacer.advance(Index{columns} * triangle(run.count + 1));
    with_count(run.count, [&](auto count) {
      for (int k = 0; k < columns; ++k, column += count + 1, ++swamping) {
        positive &= column[0] > 0;
        const bool idle = count > kNotWorthSkipping && column[0] > *swamping;
        const double inverse = column[0] = 1 / column[0];
        if (idle) {
          for (int a = 1; a <= count; ++a) column[a] *= inverse;
          target += triangle<int>(count);
          continue;
        }
        std::array<double, kThinColumn> below;  // NOLINT(cppcoreguidelines-pro-type-member-init)
        for (int a = 0; a < count; ++a) below[a] = column[1 + a];
        for (int a = 0; a < count; ++a) {
          const double factor = column[1 + a] = below[a] * inverse;
          for (int b = a; b < count; ++b) values[*target++] -= factor * below[b];
        }
      }
    });
  }
  return positive;
}

void SparseLdlt::load(const Panel& panel, const int* local) {
  const int* starts = stored_.starts.data() + thin_ + panel.first;
  int* places = top_places_.data() + (starts[0] - stored_.starts[thin_]);
  for (Index j = 0; j < panel.cols && !placed_; ++j) {
    for (int p = starts[j]; p < starts[j + 1]; ++p)
      places[p - starts[0]] = static_cast<int>(j * panel.ld) + local[stored_.rows[p] - thin_];
  }
  const double* values = values_.data() + starts[0];
  for (int p = 0, count = starts[panel.cols] - starts[0]; p < count; ++p) panel.values[places[p]] = values[p];
}

void SparseLdlt::forward(double* x) {
  const double* column = values_.data();
  const int* rows = stored_.rows.data();
  int k = 0;
  for (const Run& run : runs_) {
    with_count(run.count, [&](auto count) {
      for (; k < run.end; ++k, column += count + 1, rows += count + 1) {
        const double known = x[k];
        for (int a = 1; a <= count; ++a) x[rows[a]] -= column[a] * known;
      }
    });
  }
  if (top_) top_->forward(x + thin_);
}

void SparseLdlt::backward(double* x) {
  if (top_) top_->backward(x + thin_);
  const double* column = values_.data() + stored_.starts[thin_];
  const int* rows = stored_.rows.data() + stored_.starts[thin_];
  int k = thin_;
  for (auto run = runs_.rbegin(); run != runs_.rend(); ++run) {
    const int first = run + 1 == runs_.rend() ? 0 : run[1].end;
    with_count(run->count, [&](auto count) {
      while (k > first) {
        column -= count + 1;
        rows -= count + 1;
        double total = x[--k] * column[0];
        // The nearest row comes last, as it is the latest to be known.
        for (int a = count; a >= 1; --a) total -= column[a] * x[rows[a]];
        x[k] = total;
      }
    });
  }
}

}  // namespace normsol
