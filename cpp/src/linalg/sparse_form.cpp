#include "linalg/sparse_form.hpp"

namespace normsol {
namespace {

/// A row may be eliminated before its long columns, on a pivot that is only its shift. This share of its size
/// bounds the growth that follows, and still lets refinement converge fast.
constexpr double kLeastPivot = 1e-11;
/// A shift this many times its diagonal takes a row out of the system, as for an inequality that is off.
constexpr double kSwampedRow = 1e20;
/// Refinement of an augmented system ends at this backward error, or after this many steps.
constexpr double kBackwardError = 1e-10;
constexpr int kMostRefinements = 8;

}  // namespace

void SparseForm::assemble(const double* d, Vector& diagonal, Workers& workers) {
  if (!laid_out_) lay_out(Pacer(&workers));
  if (std::exchange(stale_, false)) assembly_->copy_entries();
  d_ = d;
  fill(workers);
  const double* values = ldlt_->values();
  const int* starts = ldlt_->stored().starts.data();
  const Elimination& e = plan_.elimination;
  if (plan_.long_columns.empty()) {
    workers.sweep(A_.rows(), [&](Index first, Index count) {
      for (Index k = first; k < first + count; ++k)
        swamping_[k] = kSwampedRow * (diagonal[e.original[k]] = values[starts[k]]);
    });
    return;
  }
  for (Index i = 0; i < A_.rows(); ++i) diagonal[i] = values[diagonal_places_[i]];
  const SparseColumns& A = A_.sparse();
  Pacer pacer(&workers);
  for (const int j : plan_.long_columns) {
    pacer.advance(A.count(j));
    for (int p = A.starts[j]; p < A.starts[j + 1]; ++p) diagonal[A.rows[p]] += d[j] * square(A.values[p]);
  }
  for (Index i = 0; i < A_.rows(); ++i) {
    const double needed = kLeastPivot * std::min(diagonal[i], row_size_[i]);
    guard_[plan_.elimination.position[i]] = std::max(needed - values[diagonal_places_[i]], 0.0);
  }
}

bool SparseForm::factor(const Vector& shift, Workers& workers) {
  workers_ = &workers;
  if (!filled_) fill(workers);
  filled_ = false;
  double* values = ldlt_->values();
  workers.sweep(A_.rows(), [&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) values[diagonal_places_[i]] += shift[i];
  });
  if (!plan_.long_columns.empty()) {
    Pacer(&workers).in_pieces(unfactored_.size(), [&](Index first, Index end) {
      for (Index p = first; p < end; ++p) unfactored_[p] = values[given_places_[p]];
    });
    for (Index k = 0; k < guard_.size(); ++k) values[ldlt_->stored().starts[k]] += guard_[k];
  }
  const bool positive = ldlt_->factor(swamping_, workers);
  if (plan_.long_columns.empty()) return positive;
  bool right = true;
  for (int k = 0; k < solution_.size(); ++k)
    right &= ldlt_->pivot_has_sign(k, plan_.elimination.original[k] < A_.rows() ? 1 : -1);
  return right;
}

void SparseForm::solve(Vector& x) {
  if (plan_.long_columns.empty()) {
    put_in_order(x);
    substitute(solution_);
  } else {
    solution_.setZero();
    put_in_order(x);
    solve_and_refine();
  }
  take_from_order(x);
}

void SparseForm::forward(Vector& x) {
  put_in_order(x);
  check_if_large();
  ldlt_->forward(solution_.data());
  x.tail(plan_.elimination.open) = solution_.tail(plan_.elimination.open);
}

void SparseForm::backward(Vector& x) {
  solution_.tail(plan_.elimination.open) = x.tail(plan_.elimination.open);
  check_if_large();
  ldlt_->backward(solution_.data());
  take_from_order(x);
}

void SparseForm::put_in_order(const Vector& x) {
  const Indices& position = plan_.elimination.position;
  for (Index i = 0; i < x.size(); ++i) solution_[position[i]] = x[i];
}

void SparseForm::take_from_order(Vector& x) const {
  const Indices& position = plan_.elimination.position;
  for (Index i = 0; i < x.size(); ++i) x[i] = solution_[position[i]];
}

void SparseForm::correct_product(Vector& z) const {
  for (Index k = 0; k < roots_.size(); ++k) {
    if (roots_[k] > 0)
      z[plan_.long_columns[k]] = solution_[plan_.elimination.position[A_.rows() + k]] / roots_[k];
  }
}

/// Waits for the first assembly, since conjugate gradients may make it needless.
void SparseForm::lay_out(Pacer pacer) {
  const Elimination& e = plan_.elimination;
  ldlt_ = std::make_unique<SparseLdlt>(plan_.pattern, e, pacer);
  assembly_ = std::make_unique<Assembly>(A_, plan_, ldlt_->stored(), pacer);
  diagonal_places_.resize(A_.rows());
  for (Index i = 0; i < A_.rows(); ++i) diagonal_places_[i] = ldlt_->stored().starts[e.position[i]];
  swamping_.setConstant(plan_.pattern.order(), kInf);
  solution_.resize(plan_.pattern.order());
  if (!plan_.long_columns.empty()) place_augmented(pacer);
  plan_.pattern = {};
  laid_out_ = true;
}

/// Finds the matrix's own entries among the stored ones: for its residuals, and to write the long columns.
void SparseForm::place_augmented(Pacer& pacer) {
  const Pattern& pattern = plan_.pattern;
  const Pattern& stored = ldlt_->stored();
  const Elimination& e = plan_.elimination;
  const auto m = static_cast<int>(A_.rows());
  const int first_long = pattern.starts[m];
  guard_.setZero(pattern.order());
  roots_.resize(length(plan_.long_columns));
  pacer.assign_zeros(long_places_, length(pattern.rows) - first_long);
  make_room(unfactored_, (length(pattern.rows) + pattern.order()) / 2);
  pacer.assign_zeros(given_places_, unfactored_.size());
  pacer.assign_zeros(given_.rows, unfactored_.size());
  given_.starts.resize(pattern.order() + 1);
  Indices place(pattern.order());
  int count = 0;
  for (int k = 0; k < pattern.order(); ++k) {
    for (int p = stored.starts[k]; p < stored.starts[k + 1]; ++p) place[stored.rows[p]] = p;
    const int node = e.original[k];
    pacer.advance(pattern.starts[node + 1] - pattern.starts[node]);
    for (int p = pattern.starts[node]; p < pattern.starts[node + 1]; ++p) {
      const int other = pattern.rows[p];
      if (e.position[other] < k) continue;
      given_.rows[count] = e.position[other];
      const int at = given_places_[count++] = place[e.position[other]];
      if (node >= m) {
        long_places_[p - first_long] = at;
      } else if (other >= m) {
        const int* rows = pattern.rows.data();
        const int* own =
            std::lower_bound(rows + pattern.starts[other] + 1, rows + pattern.starts[other + 1], node);
        long_places_[own - rows - first_long] = at;
      }
    }
    given_.starts[k + 1] = count;
  }
}

/// Writes the matrix without its shift.
void SparseForm::fill(Workers& workers) {
  double* values = ldlt_->values();
  assembly_->run(d_, values, workers);
  const SparseColumns& A = A_.sparse();
  const int* place = long_places_.data();
  Pacer pacer(&workers);
  for (Index k = 0; k < roots_.size(); ++k) {
    const int j = plan_.long_columns[k];
    pacer.advance(A.count(j));
    const double root = roots_[k] = std::sqrt(d_[j]);
    values[*place++] = -1;
    for (int p = A.starts[j]; p < A.starts[j + 1]; ++p) values[*place++] = root * A.values[p];
  }
  filled_ = true;
}

/// A substitution has no checkpoints within it.
void SparseForm::check_if_large() const {
  Pacer(workers_).advance(A_.entries() + static_cast<Index>(plan_.elimination.entries));
}

void SparseForm::substitute(Vector& x) {
  check_if_large();
  ldlt_->forward(x.data());
  ldlt_->backward(x.data());
  check_if_large();
}

/// Without pivoting, an indefinite factor is not backward stable; refinement makes its solutions so.
void SparseForm::solve_and_refine() {
  right_side_ = solution_;
  substitute(solution_);
  double previous = kInf;
  for (int step = 0; step < kMostRefinements; ++step) {
    const double error = find_residual();
    if (error <= kBackwardError || !(error < previous / 2 || step < 2)) return;
    previous = error;
    substitute(correction_);
    solution_ += correction_;
  }
}

/// Leaves the residual in correction_, and returns the componentwise backward error.
double SparseForm::find_residual() {
  correction_ = right_side_;
  sizes_ = right_side_.cwiseAbs();
  for (int k = 0; k < given_.order(); ++k) {
    const double own = solution_[k];
    double total = unfactored_[given_.starts[k]] * own;
    double size = std::abs(total) + guard_[k] * std::abs(own);
    for (int p = given_.starts[k] + 1; p < given_.starts[k + 1]; ++p) {
      const int i = given_.rows[p];
      const double across = unfactored_[p] * solution_[i];
      const double down = unfactored_[p] * own;
      total += across;
      size += std::abs(across);
      correction_[i] -= down;
      sizes_[i] += std::abs(down);
    }
    correction_[k] -= total;
    sizes_[k] += size;
  }
  return (correction_.array().abs() / (sizes_.array() + std::numeric_limits<double>::min())).maxCoeff();
}

}  // namespace normsol
