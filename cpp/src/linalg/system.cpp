#include "linalg/system.hpp"

#include "linalg/sparse_form.hpp"
#include "platform/heap.hpp"

namespace normsol {
namespace {

/// With this many rows to a column, only the sparse code's augmented system is of a sensible size.
constexpr Index kTall = 4;
/// After a pivot of the wrong sign, the factor's own damping starts at this many rounding errors.
constexpr double kFirstBoost = 50;
/// Refinement with a sound factor needs one or two steps; the rest serve heavily damped ones.
constexpr Index kMostRefiningSteps = 8;
/// Conjugate gradients seldom converge in fewer steps, so they are not tried if a factor costs less.
constexpr Index kFewestIterations = 4;
/// Nor if it takes fewer nanoseconds than this.
constexpr double kLeastCost = 1e6;
/// The bytes that a whole solve takes at most, as a rule, for each entry of A; a row counts as four.
constexpr double kSolveBytes = 400;

}  // namespace

void System::prefer(Preference preference) {
  if (std::exchange(preference_, preference) != preference) replace_matrix(false);
}

void System::replace_matrix(bool same_pattern) {
  if (!same_pattern || tall_) form_.reset();
  if (form_) form_->reread();
  tall_.reset();
  few_rows_form_.reset();
  product_.reset();
  tall_copy_ = {};
  forget();
}

void System::forget() {
  set_ = factored_ = iteration_failed_ = false;
  boost_ = 0;
  iteration_.most_steps = 0;
  if (form_) form_->forget();
  if (equations_.A != nullptr) equations_.A->expect_products(false);
}

Form& System::form() {
  if (!form_) form_ = choose_form();
  return *form_;
}

std::unique_ptr<Form> System::choose_form() {
  const Matrix& given = *equations_.A;
  if (!given.is_sparse() && given.rows() > std::max(kTall * given.cols(), kPanelWidth)) {
    tall_copy_ = given.sparse_copy();
    tall_.emplace(tall_copy_.view());
  }
  const Matrix& A = tall_ ? *tall_ : given;
  if (A.is_sparse()) {
    keep_freed_memory(kSolveBytes * static_cast<double>(A.entries() + 4 * A.rows()));
    if (std::unique_ptr<Form> split = split_form(A, workers_)) return split;
    if (std::optional<SparsePlan> plan = plan_sparse(A, preference_ != Preference::speed, workers_))
      return std::make_unique<SparseForm>(A, row_size_, std::move(*plan));
  }
  return dense_form(A, preference_ == Preference::pivoting);
}

double System::factor_cost() {
  return form().cost() /
         (equations_.A->product_cost() + static_cast<double>(equations_.rows() + equations_.cols()));
}

void System::set(const Vector& d, const Vector& e, bool may_iterate) {
  if (factored_ && e == e_ && has_weights(d)) return;
  const Matrix& A = *equations_.A;
  set_ = factored_ = false;
  make_room(d_, d.size());
  workers_.sweep(d.size(),
                 [&](Index first, Index count) { d_.segment(first, count) = d.segment(first, count); });
  e_ = e;
  diagonal_.resize(e.size());
  has_few_rows_ = most_few_rows_ > 0 && find_few_rows();
  budget_ =
      may_iterate && !has_few_rows_ && A.is_sparse() && !iteration_failed_ ? affordable_iterations() : 0;
  if (budget_ < kFewestIterations) {
    A.expect_products(!has_few_rows_);
    factor();
  } else {
    A.multiply(d.data(), diagonal_.data(), workers_, Entry::squared);
    set_shift();
  }
  set_ = true;
}

bool System::find_few_rows() {
  few_rows_.clear();
  few_rows_.reserve(most_few_rows_);
  const double* slack = d_.data() + equations_.A->cols();
  auto next = equations_.slack_rows.begin();
  for (int i = 0; i < equations_.rows(); ++i) {
    if (next != equations_.slack_rows.end() && *next == i) {
      ++next;
      if (*slack++ >= kRowOff * row_size_[i]) continue;
    }
    if (length(few_rows_) == most_few_rows_) return false;
    few_rows_.push_back(i);
  }
  few_rows_form_ = few_rows_form(*equations_.A, few_rows_);
  return true;
}

/// Lists the columns in use, and returns how many steps over them cost half as much as a factorisation.
Index System::affordable_iterations() {
  const Matrix& A = *equations_.A;
  const double vector_cost = 4 * static_cast<double>(A.rows());
  if (form().cost() < kLeastCost) return 0;
  if (!product_) product_.emplace(A, false);
  product_->set(d_.data());
  const double step_cost =
      1.5 * A.product_cost() * static_cast<double>(product_->columns()) / static_cast<double>(A.cols()) +
      vector_cost;
  return static_cast<Index>(std::min(form().cost() / 2 / step_cost, 10 * static_cast<double>(A.rows())));
}

void System::set_shift() {
  for (Vector* v : {&shift_, &factor_shift_}) v->resize(e_.size());
  workers_.sweep(e_.size(), [&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i)
      factor_shift_[i] = shift_[i] = e_[i] + kDamping * kEpsilon * diagonal_[i];
  });
  const double* slack = d_.data() + equations_.A->cols();
  workers_.sweep(length(equations_.slack_rows), [&](Index first, Index count) {
    for (Index k = first; k < first + count; ++k) factor_shift_[equations_.slack_rows[k]] += slack[k];
  });
}

void System::factor() {
  factored_form().assemble(d_.data(), diagonal_, workers_);
  boost_ = boost_ > kFirstBoost ? boost_ / 2 : 0;
  for (;; boost_ = std::max(kFirstBoost, boost_ * kBoostGrowth)) {
    const double share = boost_ * kEpsilon;
    if (share > 1) {
      boost_ = 0;
      throw Breakdown{};
    }
    set_shift();
    if (boost_ > 0) factor_shift_ += share * diagonal_;
    if (factored_form().factor(factor_shift_, workers_)) break;
  }
  factored_ = true;
}

void System::solve(const Vector& r, Vector& v, Vector& z, double tolerance) {
  if (iterate(r, v, tolerance)) {
    equations_.multiply_transposed(v, z, workers_);
    return;
  }
  refine(r, v, z, tolerance);
}

void System::solve_roughly(const Vector& r, Vector& v, Vector& z, double tolerance) {
  if (!factored_ || boost_ > 0) {
    solve(r, v, z, tolerance);
    return;
  }
  v = r;
  substitute(v, z);
}

double System::iterated_gain() const { return set_ ? iteration_.gain(diagonal_, factor_shift_) : kInf; }

/// Divides v by the factor, and sets z = A'v.
void System::substitute(Vector& v, Vector& z) {
  divide(v);
  equations_.multiply_transposed(v, z, workers_);
  factored_form().correct_product(z);
}

/// Solves with no factor, if that was put off and conjugate gradients succeed. Otherwise it leaves a factor.
bool System::iterate(const Vector& r, Vector& v, double tolerance) {
  if (factored_) return false;
  const auto multiply = [&](const Vector& of, Vector& image) { product_->multiply(of, image, workers_); };
  if (iteration_.solve(r, v, diagonal_, factor_shift_, tolerance, budget_, multiply)) return true;
  iteration_failed_ = true;
  factor();
  return false;
}

/// z is summed step by step, so the residual is that of the z returned even where A'v cancels badly.
void System::refine(const Vector& r, Vector& v, Vector& z, double tolerance) {
  Vector& image = iteration_.image;
  image.resize(r.size());
  const auto find_image = [&](const Vector& of, const Vector& spread) {
    weighted_ = d_.cwiseProduct(spread);
    equations_.multiply(weighted_, image, workers_);
    image += shift_.cwiseProduct(of);
  };
  v = r;
  substitute(v, z);
  find_image(v, z);
  iteration_.residual = r - image;
  const auto apply = [&](double share) {
    blend(spread_, share, weighted_);
    find_image(iteration_.direction, spread_);
  };
  iteration_.run(
      v, tolerance, kMostRefiningSteps, [&] { substitute(iteration_.smoothed, weighted_); }, apply,
      [&](double stride) { z += stride * spread_; });
}

}  // namespace normsol
