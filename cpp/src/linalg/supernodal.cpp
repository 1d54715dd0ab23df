#include "linalg/supernodal.hpp"

#include <numeric>
#include <thread>

#include "linalg/kernels.hpp"

namespace normsol {
namespace {

/// A panel this narrow is solved in place, without gathering its rows.
constexpr Index kThinPanel = 3;
/// Columns this long are aligned, at a waste of a few per cent.
constexpr Index kWorthAligning = 96;
/// Nanoseconds of work that repay moving its panels to another core's cache, and back for the solves.
constexpr double kLeastShared = 3e5;
/// Subtrees are tasks of their own up to this share of the work, which evens out the threads' loads.
constexpr double kTaskShare = 1.0 / 64;

Index leading_dimension(Index rows) { return rows < kWorthAligning ? rows : padded(rows); }

/// Roughly the nanoseconds that an update takes: a call, the scatter, and the multiplications.
double update_cost(Index rows, Index cols, Index depth) {
  return 30 + static_cast<double>(rows * cols) * (0.5 + 0.04 * static_cast<double>(depth));
}

}  // namespace

Supernodes Supernodes::dense(Index order) {
  Supernodes nodes;
  // Narrower panels give a small matrix's threads more to overlap.
  const Index width = order > 6 * kPanelWidth ? kPanelWidth : 3 * kTileRows;
  for (Index first = 0; first < order; first += width) {
    nodes.first.push_back(static_cast<int>(std::min(first + width, order)));
    nodes.rows.resize(nodes.rows.size() + order - first);
    std::iota(nodes.rows.begin() + nodes.starts.back(), nodes.rows.end(), first);
    nodes.starts.push_back(length(nodes.rows));
  }
  return nodes;
}

SupernodalLdlt::SupernodalLdlt(Supernodes supernodes, Pacer pacer)
    : nodes_(std::move(supernodes)),
      offsets_(nodes_.count()),
      pivots_(Vector::Ones(nodes_.first.back())),
      done_(nodes_.count()) {
  Index size = 0;
  for (Index s = 0; s < nodes_.count(); ++s) {
    const Index rows = nodes_.starts[s + 1] - nodes_.starts[s];
    const Index cols = nodes_.first[s + 1] - nodes_.first[s];
    offsets_[s] = rows < kWorthAligning ? size : padded(size);
    size = offsets_[s] + leading_dimension(rows) * cols;
    closed_ += static_cast<Index>(nodes_.first[s] < pivots_.size() - nodes_.open);
    widest_ = std::max(widest_, cols);
    tallest_ = std::max(tallest_, rows);
  }
  values_ = Buffer(size, "the factor");
  gathered_.resize(tallest_);
  group_tasks(find_sources(pacer));
}

Panel SupernodalLdlt::panel(Index s) const {
  const Index rows = nodes_.starts[s + 1] - nodes_.starts[s];
  return {nodes_.first[s],         nodes_.first[s + 1] - nodes_.first[s], rows,
          leading_dimension(rows), nodes_.rows.data() + nodes_.starts[s], values_.data() + offsets_[s]};
}

/// Lists the updates that each supernode receives, and returns what each supernode costs.
std::vector<double> SupernodalLdlt::find_sources(Pacer& pacer) {
  const Index count = nodes_.count();
  Indices owner(nodes_.first.back());
  for (int s = 0; s < count; ++s)
    std::fill(owner.begin() + nodes_.first[s], owner.begin() + nodes_.first[s + 1], s);
  const auto for_each_update = [&](auto visit) {
    for (int s = 0; s < closed_; ++s) {
      const Panel p = panel(s);
      pacer.advance(p.rows);
      for (int first = static_cast<int>(p.cols), end = first; first < p.rows; first = end) {
        const int target = owner[p.indices[first]];
        while (end < p.rows && p.indices[end] < nodes_.first[target + 1]) ++end;
        visit(target, Source{s, first, end - first}, p);
      }
    }
  };
  std::vector<double> costs(count);
  for (Index s = 0; s < count; ++s) costs[s] = update_cost(panel(s).rows, panel(s).cols, panel(s).cols);
  source_starts_.assign(count + 2, 0);
  for_each_update([&](int target, const Source& source, const Panel& from) {
    ++source_starts_[target + 2];
    costs[target] += update_cost(from.rows - source.first, source.count, from.cols);
  });
  std::partial_sum(source_starts_.begin(), source_starts_.end(), source_starts_.begin());
  pacer.assign_zeros(sources_, source_starts_.back());
  for_each_update([&](int target, const Source& source, const Panel&) {
    sources_[source_starts_[target + 1]++] = source;
  });
  cost_ = std::accumulate(costs.begin(), costs.end(), 0.0);
  return costs;
}

/// Small whole subtrees come first, as they wait for nothing. The rest form a pipeline, one supernode a task.
void SupernodalLdlt::group_tasks(const std::vector<double>& costs) {
  const int count = static_cast<int>(nodes_.count());
  std::vector<double> before(count + 1, 0.0);
  std::partial_sum(costs.begin(), costs.end(), before.begin() + 1);
  Indices earliest(count);
  for (int s = 0; s < count; ++s) {
    earliest[s] = s;
    for (Index k = source_starts_[s]; k < source_starts_[s + 1]; ++k) {
      earliest[s] = std::min(earliest[s], earliest[sources_[k].node]);
    }
  }
  const auto is_small = [&](int first, int end) { return before[end] - before[first] <= kTaskShare * cost_; };
  Indices top;
  for (int s = count - 1; s >= 0; --s) {
    const int first = earliest[s];
    if (!is_small(first, s + 1)) {
      top.push_back(s);
      continue;
    }
    if (!tasks_.empty() && tasks_.back().first == s + 1 && is_small(first, tasks_.back().second)) {
      tasks_.back().first = first;
    } else {
      tasks_.emplace_back(first, s + 1);
    }
    s = first;
  }
  for (auto s = top.rbegin(); s != top.rend(); ++s) tasks_.emplace_back(*s, *s + 1);
}

void SupernodalLdlt::factor(const Load& load, Workers& workers) {
  const int parts =
      static_cast<int>(cost_ < kLeastShared ? 1 : std::min<Index>(workers.parts(cost_), length(tasks_)));
  while (length(spaces_) < parts) {
    spaces_.push_back({Indices(pivots_.size()), Indices(tallest_),
                       Buffer((widest_ + kTileRows + kTileCols) * widest_, "the factor's workspace")});
  }
  for (std::atomic<bool>& done : done_) done.store(false, std::memory_order_relaxed);
  next_task_ = 0;
  workers.run_with_checkpoints(parts, [&](int part, const Workers& own) { work(load, spaces_[part], own); });
}

bool SupernodalLdlt::factor_dense(const double* matrix, Index ld, const Vector& shift, Workers& workers) {
  const auto load = [&](const Panel& panel, const int* /*local*/) {
    for (Index j = 0; j < panel.cols; ++j) {
      const Index k = panel.first + j;
      double* to = panel.values + j + j * panel.ld;
      std::copy_n(matrix + k + k * ld, panel.rows - j, to);
      *to += shift[k];
    }
  };
  factor(std::cref(load), workers);
  return (pivots_.array() > 0).all();
}

void SupernodalLdlt::add_open(const int* places, double* to, Index ld) const {
  for (Index s = closed_; s < nodes_.count(); ++s) {
    const Panel p = panel(s);
    for (Index j = 0; j < p.cols; ++j) {
      for (Index i = j; i < p.rows; ++i) to[places[i] + places[j] * ld] += p.values[i + j * p.ld];
    }
    places += p.cols;
  }
}

void SupernodalLdlt::work(const Load& load, Workspace& space, const Workers& own) {
  Pacer pacer(&own);
  for (Index task = next_task_++; task < length(tasks_); task = next_task_++) {
    for (Index s = tasks_[task].first; s < tasks_[task].second; ++s) factor_node(s, load, space, own, pacer);
  }
}

void SupernodalLdlt::factor_node(Index s, const Load& load, Workspace& space, const Workers& own,
                                 Pacer& pacer) {
  const Panel p = panel(s);
  for (int i = 0; i < p.rows; ++i) space.local[p.indices[i]] = i;
  std::fill_n(p.values, p.ld * p.cols, 0.0);
  load(p, space.local.data());
  for (Index k = source_starts_[s]; k < source_starts_[s + 1]; ++k) {
    while (!done_[sources_[k].node].load(std::memory_order_acquire)) {
      own.checkpoint();
      std::this_thread::yield();
    }
    subtract(sources_[k], p, space, pacer);
  }
  if (s < closed_)
    kernels().factor(p.rows, p.cols, p.values, p.ld, pivots_.data() + p.first, space.scratch.data());
  done_[s].store(true, std::memory_order_release);
  pacer.advance(p.rows * p.cols);
}

void SupernodalLdlt::subtract(const Source& source, const Panel& target, Workspace& space,
                              Pacer& pacer) const {
  const Panel from = panel(source.node);
  const Index rows = from.rows - source.first;
  pacer.advance(rows * std::max<Index>(source.count, from.cols));
  const double* a = from.values + source.first;
  const double* d = pivots_.data() + from.first;
  int* map = space.map.data();
  for (Index i = 0; i < rows; ++i) map[i] = space.local[from.indices[source.first + i]];
  kernels().update({rows, source.count, from.cols, a, from.ld, d, target.values, target.ld, map},
                   space.scratch.data());
}

template <class Step>
void SupernodalLdlt::through_gathered(const Panel& p, Step step, Index changed, double* x) {
  if (p.indices[p.rows - 1] - p.first == p.rows - 1) {
    step(p.rows, p.cols, p.values, p.ld, x + p.first);
    return;
  }
  double* gathered = gathered_.data();
  for (Index i = 0; i < p.rows; ++i) gathered[i] = x[p.indices[i]];
  step(p.rows, p.cols, p.values, p.ld, gathered);
  for (Index i = 0; i < changed; ++i) x[p.indices[i]] = gathered[i];
}

void SupernodalLdlt::forward(double* x) {
  const Kernels& kernel = kernels();
  for (Index s = 0; s < closed_; ++s) {
    const Panel p = panel(s);
    if (p.cols > kThinPanel) {
      through_gathered(p, kernel.forward, p.rows, x);
      continue;
    }
    for (Index j = 0; j < p.cols; ++j) {
      const double known = x[p.first + j];
      for (Index i = j + 1; i < p.rows; ++i) x[p.indices[i]] -= p.values[i + j * p.ld] * known;
    }
  }
  Eigen::Map<Vector>(x, pivots_.size()).array() /= pivots_.array();
}

void SupernodalLdlt::backward(double* x) {
  const Kernels& kernel = kernels();
  for (Index s = closed_ - 1; s >= 0; --s) {
    const Panel p = panel(s);
    if (p.cols > kThinPanel) {
      through_gathered(p, kernel.backward, p.cols, x);
      continue;
    }
    for (Index j = p.cols - 1; j >= 0; --j) {
      double total = 0;
      for (Index i = j + 1; i < p.rows; ++i) total += p.values[i + j * p.ld] * x[p.indices[i]];
      x[p.first + j] -= total;
    }
  }
}

}  // namespace normsol
