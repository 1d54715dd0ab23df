// The normal matrix of a sparse A as a sum of parts, one for each thread.
//
// A part has its own columns, and eliminates the rows that no other part has. What that leaves on the shared
// rows is summed, and factored densely. Each thread analyses, assembles, factors and solves its own part,
// which so stays in its cache.
#include "linalg/sparse_form.hpp"
#include "linalg/split.hpp"

namespace normsol {
namespace {

/// The nanoseconds that analysis and factors take in a whole solve, at the least, for each entry of A; a row
/// counts as four. And the nanoseconds, and the rows, that repay a part.
constexpr double kEntryCost = 100;
constexpr double kLeastPartCost = 6e5;
constexpr Index kLeastPartRows = 400;
/// The parts may share this many times the root of the rows, and one row in so many. Their dense factor is
/// then a slight cost.
constexpr double kMostShared = 3.5;
constexpr Index kRowsPerShared = 16;
/// Parts are given up if one has this many times the mean cost, and so much that threads would share it.
constexpr double kUnbalanced = 1.4;
constexpr double kWorthSharing = 1e6;

class Part {
 public:
  /// The last part takes its rows backwards, so that a band ends at the shared rows, as the first part's
  /// does.
  Part(const Matrix& A, const Split& split, int part, const Indices& shared, const Workers& own)
      : whole_(A), backwards_(part == split.parts - 1), local_(A.rows(), -1) {
    Pacer pacer(&own);
    const SparseColumns whole = A.sparse();
    for (int j = 0; j < A.cols(); ++j) {
      if (split.of_column[j] == part) columns_.push_back(j);
    }
    for (int i = 0; i < A.rows(); ++i) {
      if (split.of_row[i] == part) rows_.push_back(i);
    }
    own_rows_ = length(rows_);
    starts_.reserve(columns_.size() + 1);
    for (const int j : columns_) {
      starts_.push_back(starts_.back() + whole.count(j));
      pacer.advance(whole.count(j));
      for (int p = whole.starts[j]; p < whole.starts[j + 1]; ++p) local_[whole.rows[p]] = 0;
    }
    for (int k = 0; k < length(shared); ++k) {
      if (local_[shared[k]] < 0) continue;
      rows_.push_back(shared[k]);
      places_.push_back(k);
    }
    if (backwards_) std::reverse(rows_.begin(), rows_.begin() + own_rows_);
    for (int k = 0; k < length(rows_); ++k) local_[rows_[k]] = k;
    make_room(indices_, starts_.back());
    make_room(values_, starts_.back());
    copy_entries(pacer);
    A_ = std::make_unique<Matrix>(MatrixView::sparse(length(rows_), length(columns_), starts_.back(),
                                                     starts_.data(), indices_.data(), values_.data()));
    form_ =
        std::make_unique<SparseForm>(*A_, no_sizes_, plan_part(*A_, static_cast<int>(places_.size()), pacer));
    d_.resize(length(columns_));
    x_.resize(length(rows_));
  }

  [[nodiscard]] double cost() const { return form_->cost(); }
  void reread() {
    stale_ = true;
    form_->reread();
  }
  /// Those that the other functions use, with the caller's checkpoints.
  Workers& workers() { return workers_; }

  void assemble(const double* d, Vector& diagonal) {
    if (std::exchange(stale_, false)) copy_entries(Pacer(&workers_));
    for (Index k = 0; k < d_.size(); ++k) d_[k] = d[columns_[k]];
    form_->assemble(d_.data(), x_, workers_);
    scatter(diagonal);
  }
  void factor(const Vector& shift) {
    gather(shift);
    positive_ = form_->factor(x_, workers_);
  }
  [[nodiscard]] bool is_positive() const { return positive_; }
  void forward(const Vector& x) {
    gather(x);
    form_->forward(x_);
  }
  void backward(const Vector& shared, Vector& x) {
    for (Index k = 0; k < length(places_); ++k) x_[own_rows_ + k] = shared[places_[k]];
    form_->backward(x_);
    scatter(x);
  }

  /// Adds what `assemble` or `forward` left on the shared rows, or what `factor` did.
  void add_shared(Vector& sums) const {
    for (Index k = 0; k < length(places_); ++k) sums[places_[k]] += x_[own_rows_ + k];
  }
  void add_shared(Eigen::MatrixXd& sums) const { form_->add_open(places_.data(), sums.data(), sums.rows()); }

 private:
  void copy_entries(Pacer pacer) {
    const SparseColumns whole = whole_.sparse();
    int* const indices = indices_.data();
    double* const values = values_.data();
    for (Index k = 0; k < length(columns_); ++k) {
      const int first = whole.starts[columns_[k]];
      const int count = starts_[k + 1] - starts_[k];
      pacer.advance(count);
      for (int q = 0; q < count; ++q) {
        const int p = first + (backwards_ ? count - 1 - q : q);
        const int row = local_[whole.rows[p]];
        // Only the shared rows are out of order.
        int at = starts_[k] + q;
        for (; at > starts_[k] && indices[at - 1] > row; --at) {
          indices[at] = indices[at - 1];
          values[at] = values[at - 1];
        }
        indices[at] = row;
        values[at] = whole.values[p];
      }
    }
  }

  void gather(const Vector& from) {
    for (Index k = 0; k < own_rows_; ++k) x_[k] = from[rows_[k]];
    x_.tail(length(places_)).setZero();
  }
  void scatter(Vector& to) const {
    for (Index k = 0; k < own_rows_; ++k) to[rows_[k]] = x_[k];
  }

  const Matrix& whole_;
  bool backwards_;
  Indices columns_;
  Indices rows_, local_;  ///< its own and then the shared ones; and the inverse
  Index own_rows_;
  Indices places_;  ///< of its shared rows, among all that are shared
  Indices starts_{0};
  Eigen::VectorXi indices_;
  Vector values_;
  std::unique_ptr<Matrix> A_;
  Vector no_sizes_;
  std::unique_ptr<SparseForm> form_;
  Workers workers_;
  Vector d_, x_;
  bool stale_ = false, positive_ = false;
};

class SplitForm final : public Form {
 public:
  SplitForm(const Matrix& A, const Split& split, Workers& workers) : workers_(&workers), parts_(split.parts) {
    for (int i = 0; i < A.rows(); ++i) {
      if (split.of_row[i] == Split::kShared) shared_.push_back(i);
    }
    workers.run_with_checkpoints(split.parts, [&](int part, const Workers& own) {
      parts_[part] = std::make_unique<Part>(A, split, part, shared_, own);
    });
    for (const auto& part : parts_) cost_ += part->cost();
    if (!shared_.empty()) top_ = std::make_unique<SupernodalLdlt>(Supernodes::dense(length(shared_)));
  }

  [[nodiscard]] bool is_balanced() const {
    const double most = std::max(kUnbalanced * cost_ / static_cast<double>(parts_.size()), kWorthSharing);
    return std::all_of(parts_.begin(), parts_.end(), [&](const auto& part) { return part->cost() <= most; });
  }

  void assemble(const double* d, Vector& diagonal, Workers& workers) override {
    workers_ = &workers;
    for_parts([&](Part& part) { part.assemble(d, diagonal); });
    sum_.setZero(length(shared_));
    for (const auto& part : parts_) part->add_shared(sum_);
    put_shared(diagonal);
  }

  bool factor(const Vector& shift, Workers& workers) override {
    workers_ = &workers;
    for_parts([&](Part& part) { part.factor(shift); });
    if (!std::all_of(parts_.begin(), parts_.end(), [](const auto& part) { return part->is_positive(); }))
      return false;
    if (!top_) return true;
    left_.setZero(length(shared_), length(shared_));
    for (const auto& part : parts_) part->add_shared(left_);
    take_shared(shift);
    return top_->factor_dense(left_.data(), left_.rows(), sum_, workers);
  }

  void solve(Vector& x) override {
    for_parts([&](Part& part) { part.forward(x); });
    take_shared(x);
    for (const auto& part : parts_) part->add_shared(sum_);
    if (top_) top_->solve(sum_.data());
    for_parts([&](Part& part) { part.backward(sum_, x); });
    put_shared(x);
  }

  void reread() override {
    for (const auto& part : parts_) part->reread();
  }
  [[nodiscard]] double cost() const override { return cost_ + dense_factor_cost(length(shared_)); }

 private:
  /// A later solve may have fewer threads.
  template <class Work>
  void for_parts(const Work& work) {
    const int hands = std::min(workers_->parts(cost_), static_cast<int>(parts_.size()));
    workers_->run_with_checkpoints(hands, [&](int hand, const Workers& own) {
      for (Index k = hand; k < length(parts_); k += hands) {
        const Workers::Scope scope(parts_[k]->workers(), 1, [&own] { own.checkpoint(); });
        work(*parts_[k]);
      }
    });
  }

  void take_shared(const Vector& from) {
    for (Index k = 0; k < sum_.size(); ++k) sum_[k] = from[shared_[k]];
  }
  void put_shared(Vector& to) const {
    for (Index k = 0; k < sum_.size(); ++k) to[shared_[k]] = sum_[k];
  }

  Workers* workers_;  ///< those of the last factorisation
  std::vector<std::unique_ptr<Part>> parts_;
  Indices shared_;
  double cost_ = 0;
  Vector sum_;
  Eigen::MatrixXd left_;
  std::unique_ptr<SupernodalLdlt> top_;
};

}  // namespace

std::unique_ptr<Form> split_form(const Matrix& A, Workers& workers) {
  const double cost = kEntryCost * static_cast<double>(A.entries() + 4 * A.rows());
  const Index most = std::min(static_cast<Index>(cost / kLeastPartCost), A.rows() / kLeastPartRows);
  if (most < 2 || has_long_columns(A)) return nullptr;
  const auto parts = static_cast<int>(std::min<Index>(workers.parts(cost), most));
  if (parts < 2) return nullptr;
  const auto most_shared = std::min(
      static_cast<Index>(kMostShared * std::sqrt(static_cast<double>(A.rows()))), A.rows() / kRowsPerShared);
  const std::optional<Split> split = find_split(A, parts, most_shared, Pacer(&workers));
  if (!split) return nullptr;
  auto form = std::make_unique<SplitForm>(A, *split, workers);
  return form->is_balanced() ? std::move(form) : nullptr;
}

}  // namespace normsol
