// The normal matrix held densely, and updated by the columns whose weights changed.
#include <Eigen/Cholesky>
#include <array>
#include <cstring>
#include <optional>

#include "linalg/even_columns.hpp"
#include "linalg/form.hpp"
#include "linalg/short_loops.hpp"
#include "linalg/supernodal.hpp"

namespace normsol {
namespace {

/// Eigen's LDLT is unblocked. Beyond this order it is too slow even for the paper's family.
constexpr Index kMostPivoted = 256;
/// Up to this order, threads take columns of A and sum their own matrices. Beyond, they take panels.
constexpr Index kMostSummed = 256;
/// Removing columns leaves the rounding errors of the larger matrix. Start afresh when a diagonal entry has
/// shrunk by this factor, before those errors pass for curvature.
constexpr double kMostShrinkage = 256;

/// By their bits, which is the quicker test.
bool differ(double a, double b) {
  std::array<std::uint64_t, 2> bits{};
  std::memcpy(bits.data(), &a, sizeof a);
  std::memcpy(&bits[1], &b, sizeof b);
  return bits[0] != bits[1];
}

class DenseForm final : public Form {
 public:
  DenseForm(const Matrix& A, bool pivoted, const EvenColumns* even)
      : A_(A), even_(even), m_(A.rows()), ld_(padded(m_)), pivoted_(pivoted && m_ <= kMostPivoted) {
    const double pairs =
        square(1 + static_cast<double>(A.entries()) / std::max(1.0, static_cast<double>(A.cols()))) / 2;
    by_entries_ = A.is_sparse() && pairs < dense_column_cost(m_);
    column_cost_ = by_entries_ ? 2 * pairs : dense_column_cost(m_);
  }

  void assemble(const double* d, Vector& diagonal, Workers& workers) override {
    if (matrix_.data() == nullptr) allocate();
    const bool reusable = std::exchange(valid_, false);
    if (!reusable || !update(d, workers)) {
      Pacer(&workers).clear(matrix_.data(), ld_ * m_);
      in_use_ = 0;
      peak_.setZero();
      list_changes(d, true, workers);
      add_changes(d, workers);
    }
    for (Index i = 0; i < m_; ++i) diagonal[i] = matrix_.data()[i + i * ld_];
    peak_ = peak_.cwiseMax(diagonal);
    valid_ = true;
  }

  bool factor(const Vector& shift, Workers& workers) override {
    workers_ = &workers;
    const auto matrix = Eigen::MatrixXd::Map(matrix_.data(), m_, m_, Eigen::OuterStride<>(ld_));
    if (pivoted_) {
      shifted_ = matrix;
      shifted_.diagonal() += shift;
      return (eigen_.compute(shifted_).vectorD().array() > 0).all();
    }
    if (blocked_) return blocked_->factor_dense(matrix.data(), ld_, shift, workers);
    // One panel needs none of the blocked factor's bookkeeping, whose allocations a tiny solve would feel.
    double* panel = panel_.data();
    std::copy_n(matrix.data(), ld_ * m_, panel);
    for (Index i = 0; i < m_; ++i) panel[i + i * ld_] += shift[i];
    kernels().factor(m_, m_, panel, ld_, panel + ld_ * m_, spaces_.front().data());
    return (Vector::Map(panel + ld_ * m_, m_).array() > 0).all();
  }

  void solve(Vector& x) override {
    // A step has several solves, and products with A, which have no checkpoints, between them.
    Pacer(workers_).advance(A_.entries() + m_ * m_);
    if (pivoted_) {
      eigen_.solveInPlace(x);
    } else if (blocked_) {
      blocked_->solve(x.data());
    } else {
      kernels().forward(m_, m_, panel_.data(), ld_, x.data());
      x.array() /= Vector::Map(panel_.data() + ld_ * m_, m_).array();
      kernels().backward(m_, m_, panel_.data(), ld_, x.data());
    }
  }

  [[nodiscard]] LowerTriangle matrix() const override { return {matrix_.data(), m_, ld_}; }
  void forget() override { valid_ = false; }
  [[nodiscard]] bool updates_cheaply() const override { return true; }

  /// Updates touch about a quarter of the columns.
  [[nodiscard]] double cost() const override {
    return dense_factor_cost(m_) + column_cost_ * static_cast<double>(A_.cols()) / 4;
  }

 private:
  /// One thread's columns. Those whose weights changed are listed in their own stretch of `changed_`.
  struct Share {
    Index first, changes, gained;  ///< the last is the rise in the columns that have a weight
  };

  void allocate() {
    require_memory(1.5 * sizeof(double) * static_cast<double>(ld_) * static_cast<double>(m_),
                   "the normal matrix with its factor");
    make_room(weights_, A_.cols());
    make_room(changed_, A_.cols());
    peak_.resize(m_);
    if (!pivoted_ && m_ > kPanelWidth) blocked_.emplace(Supernodes::dense(m_));
    if (!pivoted_ && m_ <= kPanelWidth) panel_ = Buffer((ld_ + 1) * m_, "the factor");
    add_spaces(1);
    matrix_ = Buffer(ld_ * m_, "the normal matrix");
  }

  [[nodiscard]] Index depth() const { return std::min(kPanelWidth, std::max(A_.cols(), m_)); }
  [[nodiscard]] Index scratch_size() const {
    return padded(std::min(m_, kPanelWidth) + kTileRows + kTileCols) * depth();
  }
  [[nodiscard]] Index gathered_size() const { return by_entries_ ? 0 : ld_ * depth(); }

  /// A thread's space holds the kernel's scratch, gathered columns of A, and perhaps a matrix of its own.
  void add_spaces(int parts) {
    while (length(spaces_) < parts) {
      const Index own = spaces_.empty() || m_ > kMostSummed ? 0 : ld_ * m_;
      spaces_.emplace_back(scratch_size() + gathered_size() + own, "the normal matrix's workspace");
    }
  }

  /// Returns false if the matrix is better formed afresh.
  bool update(const double* d, Workers& workers) {
    list_changes(d, false, workers);
    if (changes_ >= in_use_) return false;
    add_changes(d, workers);
    for (Index i = 0; i < m_; ++i) {
      if (matrix_.data()[i + i * ld_] * kMostShrinkage < peak_[i]) return false;
    }
    return true;
  }

  /// Threads take the columns as those of a product do, and so find the weights in their own caches.
  void list_changes(const double* d, bool afresh, Workers& workers) {
    shares_.resize(m_ <= kMostSummed ? workers.parts(2 * static_cast<double>(A_.cols())) : 1);
    workers.share(static_cast<int>(shares_.size()), A_.cols(), [&](int part, Index first, Index count) {
      if (afresh) weights_.segment(first, count).setZero();
      shares_[part] = list_share(d, first, first + count);
    });
    changes_ = 0;
    for (const Share& share : shares_) {
      changes_ += share.changes;
      in_use_ += share.gained;
    }
  }

  /// The last steps change few, so most runs of columns are passed over.
  Share list_share(const double* d, Index begin, Index last) {
    constexpr Index kRun = 64;
    const double* weights = weights_.data();
    int* changed = changed_.data() + begin;
    Index changes = 0;
    Index gained = 0;
    for (Index first = begin; first < last; first += kRun) {
      const Index end = std::min(first + kRun, last);
      if (std::memcmp(d + first, weights + first, (end - first) * sizeof(double)) == 0) continue;
      const Index before = changes;
      for (Index j = first; j < end; ++j) {
        changed[changes] = static_cast<int>(j);
        changes += static_cast<Index>(differ(d[j], weights[j]));
      }
      for (Index k = before; k < changes; ++k)
        gained +=
            static_cast<Index>(differ(d[changed[k]], 0)) - static_cast<Index>(differ(weights[changed[k]], 0));
    }
    return {begin, changes, gained};
  }

  /// Calls visit(columns, count) on the changes first..end, as they lie in the shares.
  template <class Visit>
  void for_changes(Index first, Index end, Visit visit) const {
    for (const Share& share : shares_) {
      const Index from = std::max<Index>(first, 0);
      if (const Index count = std::min(end, share.changes) - from; count > 0)
        visit(changed_.data() + share.first + from, count);
      first -= share.changes;
      end -= share.changes;
    }
  }

  void add_changes(const double* d, Workers& workers) {
    const double cost = column_cost_ * static_cast<double>(changes_);
    const bool summed = m_ <= kMostSummed;
    const int parts = summed || !by_entries_ ? workers.parts(cost) : 1;
    add_spaces(parts);
    const auto own_matrix = [&](int part) { return spaces_[part].data() + scratch_size() + gathered_size(); };
    workers.run_with_checkpoints(parts, [&](int part, const Workers& own) {
      Pacer pacer(&own);
      double* to = summed && part > 0 ? own_matrix(part) : matrix_.data();
      if (to != matrix_.data()) std::fill_n(to, ld_ * m_, 0.0);
      const auto add = [&](const int* columns, Index count) {
        if (by_entries_) return add_sparse_columns(d, columns, count, to, pacer);
        for (Index k = 0; k < count; k += kPanelWidth)
          add_dense_columns(d, columns + k, std::min(kPanelWidth, count - k), to, part, summed ? 1 : parts,
                            pacer);
      };
      if (!summed) return for_changes(0, changes_, add);
      if (parts == length(shares_) && is_balanced())
        return add(changed_.data() + shares_[part].first, shares_[part].changes);
      for_changes(changes_ * part / parts, changes_ * (part + 1) / parts, add);
    });
    for (int part = 1; summed && part < parts; ++part) {
      Vector::Map(matrix_.data(), ld_ * m_) += Vector::Map(own_matrix(part), ld_ * m_);
    }
    if (by_entries_) return;
    for_changes(0, changes_, [&](const int* columns, Index count) {
      for (Index k = 0; k < count; ++k) weights_[columns[k]] = d[columns[k]];
    });
  }

  /// Whether no share has a quarter more changes than the mean.
  [[nodiscard]] bool is_balanced() const {
    return std::all_of(shares_.begin(), shares_.end(), [&](const Share& share) {
      return 4 * share.changes * length(shares_) <= 5 * changes_;
    });
  }

  void add_sparse_columns(const double* d, const int* columns, Index count, double* to, Pacer& pacer) {
    if (even_ != nullptr) return even_->add_products(columns, count, d, weights_.data(), to, ld_, pacer);
    const SparseColumns A = A_.sparse();
    for (Index k = 0; k < count; ++k) {
      const int j = columns[k];
      pacer.advance(triangle(Index{A.count(j)}));
      A.with_column(j, [to, ld = ld_, change = d[j] - std::exchange(weights_[j], d[j])](
                           const int* rows, const double* __restrict values, auto length) {
        for (int p = 0; p < length; ++p) {
          double* __restrict column = to + rows[p] * ld;
          const double factor = change * values[p];
          for (int q = p; q < length; ++q) column[rows[q]] += factor * values[q];
        }
      });
    }
  }

  /// Panels are dealt to `hands` threads back and forth, since they shorten as they go.
  void add_dense_columns(const double* d, const int* columns, Index count, double* to, int part, int hands,
                         Pacer& pacer) const {
    double* scratch = spaces_[part].data();
    double* gathered = scratch + scratch_size();
    std::array<double, kPanelWidth> removed;  // NOLINT(cppcoreguidelines-pro-type-member-init)
    for (Index k = 0; k < count; ++k) removed[k] = weights_[columns[k]] - d[columns[k]];
    A_.gather(columns, count, gathered, ld_);
    for (Index first = 0, turn = 0; first < m_;
         first += kPanelWidth, turn = (turn + 1) % (2 * Index{hands})) {
      if (hands > 1 && std::min(turn, 2 * Index{hands} - 1 - turn) != part) continue;
      kernels().update({m_ - first, std::min(kPanelWidth, m_ - first), count, gathered + first, ld_,
                        removed.data(), to + first + first * ld_, ld_, nullptr},
                       scratch);
      pacer.advance((m_ - first) * std::min(kPanelWidth, m_ - first));
    }
  }

  const Matrix& A_;
  const EvenColumns* even_;
  Index m_, ld_;
  bool pivoted_;
  bool by_entries_;  ///< whether columns are so sparse that they are added entry by entry
  double column_cost_;
  const Workers* workers_ = nullptr;  ///< those of the last factorisation

  Buffer matrix_;  ///< the lower triangle of A diag(weights_) A'
  Vector weights_, peak_;
  bool valid_ = false;
  Eigen::VectorXi changed_;
  std::vector<Share> shares_;
  Index changes_ = 0, in_use_ = 0;  ///< the latter counts the columns that have a weight
  std::vector<Buffer> spaces_;

  Eigen::MatrixXd shifted_;
  Eigen::LDLT<Eigen::MatrixXd> eigen_;
  std::optional<SupernodalLdlt> blocked_;
  Buffer panel_;  ///< the factor and then the pivots, if one panel holds them
};

}  // namespace

std::unique_ptr<Form> dense_form(const Matrix& A, bool pivoted, const EvenColumns* even) {
  return std::make_unique<DenseForm>(A, pivoted, even);
}

}  // namespace normsol
