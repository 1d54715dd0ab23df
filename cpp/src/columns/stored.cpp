#include "columns/stored.hpp"

namespace normsol {
namespace {

/// A piece of a dense matrix is read several times, so it should stay in the second-level cache.
constexpr Index kCachedEntries = 1U << 15U;

/// With more steps than this, a sparse factor is likely to be the cheaper way.
constexpr Index kMostIterations = 100;

/// For many rows. Conjugate gradients over the free columns need no analysis of the pattern; once they fail,
/// a System takes over.
class SparseNormal final : public Normal {
 public:
  SparseNormal(const Matrix& A, const Vector& d, const Vector& diagonal, const Vector& row_size,
               bool only_ones, System& system, Workers& workers)
      : A_(A),
        d_(d),
        diagonal_(diagonal),
        system_(system),
        workers_(workers),
        iteration_{row_size, workers},
        iterates_(A.is_sparse()),
        product_(A, only_ones) {
    if (only_ones)
      iteration_.overlap =
          1 - static_cast<double>(A.cols()) / static_cast<double>(std::max(A.cols(), A.entries()));
  }

  void set(const Vector& e) override {
    e_ = e;
    shift_ = e + System::kDamping * kEpsilon * diagonal_;
    if (!iterates_) return system_.set(d_, e);
    product_.set(d_.data());
  }

  bool solve(const Vector& r, Vector& v, double tolerance) override {
    const auto multiply = [&](const Vector& of, Vector& image) { product_.multiply(of, image, workers_); };
    // Over few columns, many steps cost no more than a pass over all.
    const Index steps = kMostIterations * std::clamp<Index>(A_.cols() / (product_.columns() + 1), 1, 4);
    if (iterates_ && iteration_.solve(r, v, diagonal_, shift_, tolerance, steps, multiply)) return true;
    if (std::exchange(iterates_, false)) system_.set(d_, e_);
    v = r;
    system_.divide(v);
    return true;
  }

  [[nodiscard]] const Vector& shift() const override { return iterates_ ? shift_ : system_.shift(); }
  [[nodiscard]] const Vector& diagonal() const override { return diagonal_; }
  [[nodiscard]] std::optional<double> iterated_gain() const override {
    return iterates_ ? std::optional(iteration_.gain(diagonal_, shift_)) : std::nullopt;
  }

 private:
  const Matrix& A_;
  const Vector &d_, &diagonal_;
  System& system_;
  Workers& workers_;
  ConjugateGradients iteration_;
  bool iterates_;
  NormalProduct product_;
  Vector e_, shift_;
};

}  // namespace

StoredColumns::StoredColumns(const Matrix& A, const Variables& variables, Workers& workers, Index straight,
                             System* system, Index slacks)
    : LocalColumns(variables, workers),
      A_(A),
      width_(A.is_sparse() ? kPieceSize
                           : std::clamp(kCachedEntries / (A.rows() + 1) / 32 * 32, Index{64}, kPieceSize)),
      slacks_(slacks),
      system_(system),
      sums_diagonal_(A.rows() == 1 || !has_few_rows(A)) {
  shape_ = {A.rows(), static_cast<double>(A.cols()), static_cast<double>(A.entries()), variables.curve};
  curved_ = A.cols() - straight;
  has_signs_ = products_.has_signs();
}

bool StoredColumns::has_few_rows(const Matrix& A) {
  return A.rows() <= kPanelWidth || dense_factor_cost(A.rows()) <= 5 * A.product_cost();
}

void StoredColumns::keep_slopes() {
  make_room(d_, A_.cols() + slacks_);
  d_.tail(slacks_).setZero();
  slopes_ = d_.data();
  assembled_ = false;
}

void StoredColumns::sum(const Vector& u, const Vector& du, bool with_units, Position& at) {
  assembled_ = false;
  if (A_.rows() > 1) keep_slopes();
  // The diagonal is most of the units. Along a line, a dense normal matrix is wanted next in any case.
  units_by_diagonal_ = sums_diagonal_ || shape_.curve == Curve::line;
  LocalColumns::sum(u, du, with_units, at);
  diagonal_ = totals().sums[2].head(A_.rows());
  if (with_units && units_by_diagonal_)
    at.row_size += sums_diagonal_ ? diagonal_ : normal(at.row_size).diagonal();
}

BendingSums StoredColumns::add_position(const Piece& piece, const Vector& u, const Vector& du,
                                        bool with_units, Bench& bench) const {
  if (A_.rows() == 1 && has_only_ones() && A_.entries() == A_.cols())
    return add_to_total(piece, u[0], du.size() > 0 ? du[0] : 0, with_units, bench);
  Bending task = bending(piece, bench);
  if (at_origin_) {
    piece.of(bench.z).setZero();
  } else {
    pull(piece, Entry::plain, u, bench.z.data());
  }
  if (du.size() > 0) {
    pull(piece, Entry::plain, du, bench.dz.data());
    task.dz = bench.dz.data();
  }
  if (A_.rows() > 1) task.to[1] = slopes_ + piece.first;
  const BendingSums sums = kernels().bend(task);
  if (has_signs_ && A_.is_by_rows()) {
    kernels().add_with_terms(piece.count, A_.rows(), A_.dense().values + piece.first, A_.cols(),
                             bench.x.data(), bench.sums[0].data(), bench.sums[1].data());
  } else {
    push_with_terms(piece, bench);
  }
  if (sums_diagonal_) push(piece, Entry::squared, task.to[1], bench.sums[2]);
  if (with_units && units_by_diagonal_)
    piece.of(bench.variance) -= Eigen::ArrayXd::Map(task.to[1], piece.count);
  if (with_units && piece.of(bench.variance).maxCoeff() > 0)
    push(piece, Entry::squared, bench.variance.data(), bench.sums[3]);
  return sums;
}

/// A row of ones has the same pull on every variable, and the kernel's own sums.
BendingSums StoredColumns::add_to_total(const Piece& piece, double u, double du, bool with_units,
                                        Bench& bench) const {
  static constexpr std::array<double, kPieceSize> kNoPull{};
  Bending task = bending(piece, bench);
  task.yield = Yield::totals;
  task.z = task.dz = kNoPull.data();
  task.z_plus = u;
  task.dz_plus = du;
  const BendingSums sums = kernels().bend(task);
  for (int k = 0; k < 3; ++k) bench.sums[k][0] += sums.of[k];
  if (with_units) bench.sums[3][0] += sums.of[3] - sums.of[2];
  return sums;
}

Support StoredColumns::find_support(const Vector& ray, double slight) {
  keep_slopes();
  Support support = LocalColumns::find_support(ray, slight);
  diagonal_.resize(A_.rows());
  if (sums_diagonal_) A_.multiply(d_.data(), diagonal_.data(), workers_, Entry::squared);
  return support;
}

LowerTriangle StoredColumns::assemble() {
  if (A_.rows() == 1) return {diagonal_.data(), 1, 1};
  if (!form_) form_ = dense_form(A_, false, products_.is_even() ? &products_ : nullptr);
  Vector diagonal(A_.rows());
  form_->assemble(d_.data(), diagonal, workers_);
  return form_->matrix();
}

Normal& StoredColumns::normal(const Vector& row_size) {
  if (!sparse_ && !has_few_rows(A_)) {
    if (system_ == nullptr) system_ = &own_system_.emplace(equations_, row_size, workers_);
    sparse_ = std::make_unique<SparseNormal>(A_, d_, diagonal_, row_size, products_.has_only_ones(), *system_,
                                             workers_);
  }
  if (sparse_) return *sparse_;
  if (!std::exchange(assembled_, true)) dense_.hold(assemble());
  return dense_;
}

Index StoredColumns::pieces() const {
  return (curved_ + width_ - 1) / width_ + (A_.cols() - curved_ + width_ - 1) / width_;
}

LocalColumns::Piece StoredColumns::piece(Index k) const {
  if (k * width_ < curved_) return {k * width_, std::min(width_, curved_ - k * width_)};
  const Index first = curved_ + (k - (curved_ + width_ - 1) / width_) * width_;
  return {first, std::min(width_, A_.cols() - first)};
}

double StoredColumns::pass_cost() const { return 2 * (products_.product_cost() + shape_.count); }

void StoredColumns::pull(const Piece& piece, Entry kind, const Vector& v, double* z) const {
  products_.dot_columns(piece.first, piece.count, v.data(), z, kind);
}

/// Variables at zero are skipped, if they are most.
void StoredColumns::push(const Piece& piece, Entry kind, const double* x, Vector& y) const {
  const auto values = Eigen::ArrayXd::Map(x, piece.count);
  constexpr Index kSample = 16;
  if (!A_.is_sparse() || 3 * (values.head(std::min(kSample, piece.count)) != 0).count() > kSample) {
    products_.add_columns(piece.first, piece.count, x, y.data(), kind);
    return;
  }
  std::array<int, kPieceSize + 1> places;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  const Index count = list_where(values, places, [](double value) { return value != 0; });
  A_.add_listed_columns(piece.first, places.data(), count, x, y.data(), kind);
}

OwnedMatrix StoredColumns::take(const std::vector<Index>& chosen) const {
  const MatrixView A = A_.view();
  if (!A_.is_sparse()) {
    const auto entry = [&](Index i, Index k) {
      return A.values[A.layout == Layout::row_major ? i * A.cols + chosen[k] : i + chosen[k] * A.rows];
    };
    return OwnedMatrix::dense(A.rows, length(chosen), entry, Pacer(&workers_));
  }
  return OwnedMatrix::sparse(A.rows, length(chosen), [&](auto visit) {
    for (Index k = 0; k < length(chosen); ++k) {
      for (int p = A.starts[chosen[k]]; p < A.starts[chosen[k] + 1]; ++p) visit(A.indices[p], k, A.values[p]);
    }
  });
}

}  // namespace normsol
