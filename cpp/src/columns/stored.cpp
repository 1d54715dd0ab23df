#include "columns/stored.hpp"

namespace normsol {
namespace {

/// A piece of a dense matrix is read several times, so it should stay in the second-level cache.
constexpr Index kCachedEntries = 1 << 15;

/// For many rows, whose System chooses between a sparse factor and conjugate gradients.
class SystemNormal final : public Normal {
 public:
  SystemNormal(System& system, const Vector& d) : system_(system), d_(d) {}

  void set(const Vector& e) override { system_.set(d_, e, true); }
  void solve(const Vector& r, Vector& v, double tolerance) override { system_.solve(r, v, tolerance); }
  [[nodiscard]] const Vector& shift() const override { return system_.shift(); }
  [[nodiscard]] const Vector& diagonal() const override { return system_.diagonal(); }
  [[nodiscard]] std::optional<double> iterated_gain() const override {
    return system_.iterated() ? std::optional(system_.iterated_gain()) : std::nullopt;
  }

 private:
  System& system_;
  const Vector& d_;
};

}  // namespace

StoredColumns::StoredColumns(const Matrix& A, const Variables& variables, Workers& workers, Index straight,
                             System* system, Index slacks)
    : LocalColumns(variables, workers, A.is_sparse()),
      A_(A),
      width_(A.is_sparse() ? kPieceSize
                           : std::clamp(kCachedEntries / (A.rows() + 1) / 32 * 32, Index{64}, kPieceSize)),
      slacks_(slacks) {
  shape_ = {A.rows(), static_cast<double>(A.cols()), static_cast<double>(A.entries()), variables.curve};
  curved_ = A.cols() - straight;
  if (system != nullptr && !has_few_rows(A)) through_system_ = std::make_unique<SystemNormal>(*system, d_);
}

bool StoredColumns::has_few_rows(const Matrix& A) {
  return A.rows() <= kPanelWidth || dense_factor_cost(A.rows()) <= 2 * A.product_cost();
}

void StoredColumns::keep_slopes() {
  make_room(d_, A_.cols() + slacks_);
  d_.tail(slacks_).setZero();
  slopes_ = d_.data();
  assembled_ = false;
}

void StoredColumns::sum(const Vector& u, const Vector& du, bool with_units, Position& at) {
  keep_slopes();
  LocalColumns::sum(u, du, with_units, at);
}

Support StoredColumns::find_support(const Vector& ray, double slight) {
  keep_slopes();
  return LocalColumns::find_support(ray, slight);
}

LowerTriangle StoredColumns::assemble() {
  if (!form_) form_ = dense_form(A_, false);
  Vector diagonal(A_.rows());
  form_->assemble(d_.data(), diagonal, workers_);
  return form_->matrix();
}

Normal& StoredColumns::normal(const Vector& /*row_size*/) {
  if (through_system_) return *through_system_;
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

double StoredColumns::pass_cost() const { return 2 * (A_.product_cost() + shape_.count); }

void StoredColumns::pull_densely(const Piece& piece, Entry kind, const double* v, double* z) const {
  const MatrixView& A = A_.dense();
  std::fill_n(z, piece.count, 0.0);
  if (A.layout == Layout::row_major || A.rows == 1) {
    kernels().add_product(kind, piece.count, A.rows, A.values + piece.first, A.cols, v, z);
  } else {
    kernels().add_transposed(kind, A.rows, piece.count, A.values + piece.first * A.rows, A.rows, v, z);
  }
}

void StoredColumns::push_densely(const Piece& piece, Entry kind, const double* x, double* y) const {
  const MatrixView& A = A_.dense();
  if (A.layout == Layout::row_major || A.rows == 1) {
    kernels().add_transposed(kind, piece.count, A.rows, A.values + piece.first, A.cols, x, y);
  } else {
    kernels().add_product(kind, A.rows, piece.count, A.values + piece.first * A.rows, A.rows, x, y);
  }
}

void StoredColumns::pull(const Piece& piece, const double* pair, double* z, double* dz) const {
  if (!A_.is_sparse()) {
    pull_densely(piece, Entry::plain, pair, z);
    if (dz != nullptr) pull_densely(piece, Entry::plain, pair + A_.rows(), dz);
    return;
  }
  const SparseColumns A = A_.sparse();
  double* second = dz != nullptr ? dz : z;
  for (Index k = 0; k < piece.count; ++k) {
    A.with_column(piece.first + k, [=](const int* rows, const double* values, auto count) {
      Eigen::Array2d both = Eigen::Array2d::Zero();
      for (int p = 0; p < count; ++p) both += values[p] * Eigen::Array2d::Map(pair + 2 * Index{rows[p]});
      second[k] = both[1];
      z[k] = both[0];
    });
  }
}

void StoredColumns::pull_magnitudes(const Piece& piece, const Vector& v, double* z) const {
  if (!A_.is_sparse()) {
    pull_densely(piece, Entry::absolute, v.data(), z);
    return;
  }
  const SparseColumns A = A_.sparse();
  for (Index k = 0; k < piece.count; ++k) {
    A.with_column(piece.first + k, [=, by_row = v.data()](const int* rows, const double* values, auto count) {
      double total = 0;
      for (int p = 0; p < count; ++p) total += std::abs(values[p]) * by_row[rows[p]];
      z[k] = total;
    });
  }
}

/// A row's two sums lie side by side, so that one instruction adds to both. Variables at zero are skipped.
void StoredColumns::push(const Piece& piece, Push kind, const double* first, const double* second,
                         double* pair) const {
  if (!A_.is_sparse()) {
    Slice magnitudes;
    piece.of(magnitudes) = Eigen::ArrayXd::Map(first, piece.count).abs();
    const bool terms = kind == Push::terms;
    push_densely(piece, terms ? Entry::plain : Entry::squared, first, pair);
    push_densely(piece, terms ? Entry::absolute : Entry::squared, terms ? magnitudes.data() : second,
                 pair + A_.rows());
    return;
  }
  const SparseColumns A = A_.sparse();
  const auto add = [&](Index k, auto entry) {
    A.with_column(piece.first + k, [=](const int* rows, const double* values, auto count) {
      for (int p = 0; p < count; ++p) Eigen::Array2d::Map(pair + 2 * Index{rows[p]}) += entry(values[p]);
    });
  };
  if (kind == Push::squares) {
    for (Index k = 0; k < piece.count; ++k)
      add(k,
          [both = Eigen::Array2d(first[k], second[k])](double a) -> Eigen::Array2d { return a * a * both; });
    return;
  }
  std::array<int, kPieceSize + 1> nonzero;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  Index count = 0;
  for (int k = 0; k < piece.count; ++k) {
    nonzero[count] = k;
    count += static_cast<Index>(first[k] != 0);
  }
  for (Index k = 0; k < count; ++k) {
    add(nonzero[k], [x = first[nonzero[k]]](double a) { return Eigen::Array2d(a * x, std::abs(a * x)); });
  }
}

void StoredColumns::visit_column(Index j, const std::function<void(Index, double)>& visit) const {
  if (A_.is_sparse()) {
    const SparseColumns& A = A_.sparse();
    for (int p = A.starts[j]; p < A.starts[j + 1]; ++p) visit(A.rows[p], A.values[p]);
    return;
  }
  const MatrixView& A = A_.dense();
  for (Index i = 0; i < A.rows; ++i)
    visit(i, A.values[A.layout == Layout::row_major ? i * A.cols + j : i + j * A.rows]);
}

}  // namespace normsol
