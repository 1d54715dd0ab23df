#include "problem/units.hpp"

#include <numeric>

namespace normsol {
namespace {

/// Sweeps that even out the scales of the first pass; further ones did not change iteration counts.
constexpr int kSweeps = 2;
/// The logarithm of 1e6.
constexpr double kMostExcess = 13.8;
/// A column of this many entries is measured by its length.
constexpr Index kLongColumn = 16;

/// Gives units to variables of zero weight, so that log|a_ij| + log(unit_j) is near log(unit_i) on average.
/// Units spread breadth first from the rows that weighted variables have already measured.
class Inference {
 public:
  Inference(const Model& model, const Vector& weighted_size, const Workers& workers)
      : model_(model),
        pacer_(&workers),
        starts_(model.m + model.n + 2, 0),
        logs_(Vector::Constant(model.m + model.n, kNaN)),
        most_(Vector::Constant(logs_.size(), kInf)),
        totals_(Vector::Zero(logs_.size())),
        counts_(logs_.size()),
        queue_(logs_.size()),
        queued_(logs_.size()) {
    const auto for_each_link = [&](auto visit) {
      const auto is_weightless = [&](Index j) { return model.w[j] == 0 && !model.is_fixed(j); };
      const auto link = [&, m = model.m](Index i, Index j, double a) {
        visit(static_cast<int>(i), static_cast<int>(m + j), a);
      };
      model.equations.A->for_each_in(is_weightless, link, pacer_);
    };
    for_each_link([&](int row, int column, double) {
      ++starts_[row + 2];
      ++starts_[column + 2];
    });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    require_memory(static_cast<double>(starts_.back()) * sizeof(Link),
                   "the graph of the variables without weight");
    pacer_.assign_zeros(links_, starts_.back());
    for_each_link([&](int row, int column, double a) {
      const auto size = std::abs(a) == 1 ? 0 : static_cast<float>(std::log(std::abs(a)));
      links_[starts_[row + 1]++] = {column, size};
      links_[starts_[column + 1]++] = {row, -size};
    });
    for (int i = 0; i < model.m; ++i) seed(i, std::sqrt(weighted_size[i]));
    for (Index k = 0; k < queued_count_; ++k) limit_by_row(queue_[k]);
  }

  void write(Vector& variance) {
    const int m = static_cast<int>(model_.m);
    spread();
    // A part that holds no weighted variable takes its scale from its own data.
    const auto start_from = [&](int node, std::initializer_list<double> magnitudes) {
      if (queued_[node] != 0) return;
      for (const double magnitude : magnitudes) seed(node, std::abs(magnitude));
      spread();
    };
    if (queued_count_ < m + length(model_.weightless)) {
      for (int i = 0; i < m; ++i) start_from(i, {model_.row_lb[i], model_.row_ub[i]});
      for (const int j : model_.weightless) start_from(m + j, {model_.x0[j], model_.lb[j], model_.ub[j]});
      for (const int j : model_.weightless) start_from(m + j, {1});
    }
    for (int sweep = 0; sweep < kSweeps; ++sweep) {
      for (Index k = 0; k < queued_count_; ++k) average(queue_[k]);
    }
    for (const int j : model_.weightless) variance[j] = std::exp(2 * logs_[m + j]);
  }

 private:
  struct Link {
    int node;
    float offset;
  };

  void seed(int node, double unit) {
    if (queued_[node] != 0 || !(unit > 0 && unit < kInf)) return;
    totals_[node] = logs_[node] = std::log(unit);
    counts_[node] = 1;
    enqueue(node);
  }

  void enqueue(int node) {
    queued_[node] = 1;
    queue_[queued_count_++] = node;
  }

  /// Each node takes the mean of what its neighbours that have been reached imply.
  void spread() {
    for (; next_ < queued_count_; ++next_) {
      const int node = queue_[next_];
      double total = totals_[node];
      double offsets = total;
      int count = counts_[node];
      const Index first = starts_[node];
      const Index end = starts_[node + 1];
      pacer_.advance(1 + end - first);
      for (Index p = first; p < end; ++p) {
        const auto [other, offset] = links_[p];
        if (!std::isnan(logs_[other])) {
          total += logs_[other] + offset;
          ++count;
        } else if (queued_[other] == 0) {
          enqueue(other);
        }
        offsets += offset;
      }
      totals_[node] = offsets;
      counts_[node] += static_cast<int>(end - first);
      logs_[node] = std::min(total / count, most_[node]);
    }
  }

  void average(int node) {
    pacer_.advance(1 + starts_[node + 1] - starts_[node]);
    const double share = 1.0 / counts_[node];
    double total = totals_[node];
    for (Index p = starts_[node]; p < starts_[node + 1]; ++p) total += logs_[links_[p].node];
    logs_[node] = std::min(total * share, most_[node]);
  }

  /// One tiny entry would give its variable a unit that swamps the weighted ones in all its other rows.
  /// Without bounds, it may truly be that large.
  void limit_by_row(int row) {
    for (Index p = starts_[row]; p < starts_[row + 1]; ++p) {
      const auto [node, offset] = links_[p];
      if (std::isfinite(model_.ub[node - model_.m] - model_.lb[node - model_.m]))
        most_[node] = std::min(most_[node], logs_[row] - offset + kMostExcess);
    }
  }

  const Model& model_;
  Pacer pacer_;
  std::vector<Index> starts_;  ///< the nodes are the rows and then the columns
  std::vector<Link> links_;
  Vector logs_, most_;  ///< NaN where unknown, and their upper limits
  Vector totals_;       ///< of the terms in a node's mean, but for its neighbours' logarithms
  Indices counts_;      ///< of those terms
  Indices queue_, queued_;
  Index next_ = 0, queued_count_ = 0;
};

/// In a fit, weighted variables have measured most rows, and each column is long. The root of its mean square
/// in those rows then gives its unit, in one product. Returns false for any other problem.
bool measure_long_columns(const Model& model, const Vector& weighted_size, Vector& variance,
                          Workers& workers) {
  const Matrix& A = *model.equations.A;
  const auto count = [&](int j) { return A.is_sparse() ? Index{A.sparse().count(j)} : model.m; };
  const Indices& columns = model.weightless;
  if (std::any_of(columns.begin(), columns.end(), [&](int j) { return count(j) < kLongColumn; }))
    return false;
  if (2 * (weighted_size.array() > 0).count() < model.m) return false;
  const Vector weights = (weighted_size.array() > 0).select(weighted_size.cwiseInverse(), 0);
  Vector squares(model.n);
  A.multiply_transposed(weights.data(), squares.data(), workers, Entry::squared);
  return std::all_of(columns.begin(), columns.end(), [&](int j) {
    variance[j] = static_cast<double>(count(j)) / squares[j];
    return variance[j] > 0 && variance[j] < kInf;
  });
}

}  // namespace

void Units::find(const Model& model, Workers& workers) {
  const Matrix& A = *model.equations.A;
  const auto multiply = [&] {
    Pacer(&workers).advance(A.entries());
    A.multiply(variance.data(), row_size.data(), workers, Entry::squared);
    Pacer(&workers).advance(A.entries());
  };
  make_room(variance, model.size());
  row_size.resize(model.m);
  for (Index j = 0; j < model.n; ++j) variance[j] = model.w[j] > 0 && !model.is_fixed(j) ? 1 / model.w[j] : 0;
  if (model.is_curved())
    variance.head(model.n - model.residuals).array() *=
        model.x0.head(model.n - model.residuals).array().abs();
  multiply();
  if (!(row_size.sum() < kInf)) A.require_finite();
  if (!model.weightless.empty()) {
    if (!measure_long_columns(model, row_size, variance, workers))
      Inference(model, row_size, workers).write(variance);
    multiply();
  }
  idle_rows.clear();
  for (int i = 0; i < model.m; ++i) {
    if (row_size[i] != 0) continue;
    idle_rows.push_back(i);
    row_size[i] = 1;
  }
  Index j = model.n;
  for (const int i : model.equations.slack_rows) variance[j++] = row_size[i];
}

bool Units::shared(const Model& first, const Model& second) {
  return first.weightless.empty() && !first.is_curved() && !second.is_curved() &&
         first.equations.slack_rows == second.equations.slack_rows && first.w == second.w &&
         ((first.lb.array() == first.ub.array()) == (second.lb.array() == second.ub.array())).all();
}

}  // namespace normsol
