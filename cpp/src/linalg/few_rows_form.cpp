// The normal matrix of the few rows that are active. Each of the others is an equation by itself.
#include "linalg/form.hpp"
#include "linalg/updated_ldlt.hpp"

namespace normsol {
namespace {

class FewRowsForm final : public Form {
 public:
  FewRowsForm(const Matrix& A, const Indices& rows)
      : A_(A),
        rows_(rows),
        k_(length(rows)),
        storage_(k_ * (2 * A.cols() + k_ + 1) + A.rows(), "the active rows"),
        pointers_(2 * k_) {}

  void assemble(const double* d, Vector& diagonal, Workers& workers) override {
    const Index n = A_.cols();
    double* next = products() + k_ * k_;
    for (Index k = 0; k < k_; ++k, next += 2 * n) {
      A_.gather_row(rows_[k], next);
      for (Index j = 0; j < n; ++j) next[n + j] = d[j] * next[j];
      pointers_[k] = next;
      pointers_[k_ + k] = next + n;
    }
    std::fill_n(products(), k_ * k_, 0.0);
    Pacer pacer(&workers);
    for (Index first = 0; first < k_; first += kTileRows) {
      const Index some = std::min(kTileRows, k_ - first);
      kernels().cross({n, pointers_.data(), first + some, &pointers_[k_ + first], some, first,
                       products() + first * k_, k_});
      pacer.advance(n * (first + some));
    }
    diagonal.setZero();
    for (Index k = 0; k < k_; ++k) diagonal[rows_[k]] = products()[k + k * k_];
  }

  bool factor(const Vector& shift, Workers& workers) override {
    Vector::Map(shift_of_all(), A_.rows()) = shift;
    factor_.clear();
    factor_.reserve(k_);
    Pacer pacer(&workers);
    for (Index k = 0; k < k_; ++k) {
      std::copy_n(products() + k * k_, k, part());
      const double pivot = products()[k + k * k_] + shift[rows_[k]] - factor_.eliminate(part());
      if (!(pivot > 0)) return false;
      factor_.append(part(), pivot);
      pacer.advance(k * k / 2);
    }
    return true;
  }

  void solve(Vector& x) override {
    for (Index k = 0; k < k_; ++k) part()[k] = x[rows_[k]];
    factor_.solve(part());
    x.array() /= Vector::Map(shift_of_all(), A_.rows()).array();
    for (Index k = 0; k < k_; ++k) x[rows_[k]] = part()[k];
  }

  [[nodiscard]] double cost() const override {
    return dense_factor_cost(k_) + dense_column_cost(k_) * static_cast<double>(A_.cols());
  }

 private:
  [[nodiscard]] double* shift_of_all() const { return storage_.data(); }
  [[nodiscard]] double* part() const { return shift_of_all() + A_.rows(); }
  /// The upper triangle. After it comes each row, as it is and weighted.
  [[nodiscard]] double* products() const { return part() + k_; }

  const Matrix& A_;
  const Indices& rows_;
  Index k_;
  Buffer storage_;  ///< one block, since a tiny solve feels each allocation
  std::vector<const double*> pointers_;
  UpdatedLdlt factor_;
};

}  // namespace

std::unique_ptr<Form> few_rows_form(const Matrix& A, const Indices& rows) {
  return std::make_unique<FewRowsForm>(A, rows);
}

}  // namespace normsol
