#include "linalg/system.hpp"

#include "linalg/sparse_plan.hpp"

namespace normsol {
namespace {

/// A pivot of a dependent row is rounding error, of about this share of the diagonal. Adding it keeps the pivot
/// positive, and changes the matrix no more than forming it does.
#define kDamping KNOB("ND", 2e-15)
/// With this many rows to a column, only the sparse code's augmented system is of a sensible size.
constexpr Index kTall = 4;
/// After a pivot of the wrong sign, the factor's own damping starts here and grows by this factor.
constexpr double kFirstBoost = 1e-14;
constexpr double kBoostGrowth = 30;
/// Refinement with a sound factor needs one or two steps; the rest serve heavily damped ones.
#define kMostRefinements KNOB("MR", 8)
/// Conjugate gradients seldom converge in fewer steps, so they are not tried if a factor costs less.
#define kFewestIterations KNOB("FI", 25)

}  // namespace

void System::prefer(Preference preference) {
  if (std::exchange(preference_, preference) != preference) replace_matrix(false);
}

void System::replace_matrix(bool same_pattern) {
  if (!same_pattern || tall_) form_.reset();
  tall_.reset();
  forget();
}

void System::forget() {
  factored_ = iteration_failed_ = false;
  boost_ = 0;
  if (form_) form_->forget();
}

Form& System::form() {
  if (!form_) {
    const Matrix& given = *equations_.A;
    if (!given.is_sparse() && given.rows() > std::max(kTall * given.cols(), kPanelWidth)) {
      tall_copy_ = given.sparse_copy();
      tall_.emplace(tall_copy_.view());
    }
    const Matrix& A = tall_ ? *tall_ : given;
    std::optional<SparsePlan> plan = A.is_sparse() ? plan_sparse(A, preference_ != Preference::speed, workers_) : std::nullopt;
    form_ = plan ? sparse_form(A, row_size_, std::move(*plan)) : dense_form(A, preference_ == Preference::pivoting);
  }
  return *form_;
}

double System::factor_cost() {
  return form().cost() / (equations_.A->product_cost() + static_cast<double>(equations_.rows() + equations_.cols()));
}

void System::set(const Vector& d, const Vector& e, bool may_iterate) {
  if (factored_ && e == e_ && d.size() == d_.size() && d == d_) return;
  factored_ = false;
  d_ = d;
  e_ = e;
  diagonal_.resize(e.size());
  if (may_iterate && !iteration_failed_ && factor_cost() > 2 * kFewestIterations) {
    equations_.A->multiply(d.data(), diagonal_.data(), workers_, Entry::squared);
    set_shift();
  } else {
    factor();
  }
}

void System::set_shift() {
  shift_ = e_ + kDamping * diagonal_;
  factor_shift_ = shift_;
  const double* slack = d_.data() + equations_.A->cols();
  for (const int i : equations_.slack_rows) factor_shift_[i] += *slack++;
}

void System::factor() {
  form().assemble(d_.data(), diagonal_, workers_);
  boost_ = boost_ > kFirstBoost ? boost_ / 2 : 0;
  for (;; boost_ = std::max(kFirstBoost, boost_ * kBoostGrowth)) {
    if (boost_ > 1) {
      boost_ = 0;
      throw Breakdown{};
    }
    set_shift();
    if (boost_ > 0) factor_shift_ += boost_ * diagonal_;
    if (form_->factor(factor_shift_, workers_)) break;
    if (KNOB("V", 0)) fprintf(stderr, "  boost %g failed\n", boost_);  // KNOB
  }
  factored_ = true;
}

void System::solve(const Vector& r, Vector& v, Vector& z, double tolerance) {
  if (!factored_) {
    const auto steps = static_cast<Index>(std::min(factor_cost() / 2, 10 * static_cast<double>(r.size())));
    if (conjugate_gradients(r, v, z, tolerance, steps)) return;
    iteration_failed_ = true;
    factor();
  }
  conjugate_gradients(r, v, z, tolerance, kMostRefinements);
}

void System::solve_roughly(const Vector& r, Vector& v, Vector& z, double tolerance) {
  if (!factored_ || boost_ > 0) {
    solve(r, v, z, tolerance);
    return;
  }
  v = r;
  precondition(v, z);
}

/// Divides v by the factor if there is one, and else by the diagonal, and sets z = A'v.
void System::precondition(Vector& v, Vector& z) {
  if (factored_) {
    form_->solve(v);
  } else {
    v.array() /= diagonal_.array() + factor_shift_.array();
  }
  equations_.multiply_transposed(v, z, workers_);
  if (factored_) form_->correct_product(z);
}

/// With a factor, this is iterative refinement.
/// z is summed step by step, so the residual is that of the z returned even where A'v cancels badly.
bool System::conjugate_gradients(const Vector& r, Vector& v, Vector& z, double tolerance, Index steps) {
  image_.resize(r.size());
  weighted_.resize(z.size());
  const auto find_image = [&](const Vector& of, const Vector& spread) {
    weighted_ = d_.cwiseProduct(spread);
    equations_.multiply(weighted_, image_, workers_);
    image_ += shift_.cwiseProduct(of);
  };
  residual_ = r;
  if (factored_) {
    v = r;
    precondition(v, z);
    find_image(v, z);
    residual_ -= image_;
  } else {
    v.setZero();
    z.setZero();
  }
  double previous = 0;
  for (Index step = 0;; ++step) {
    const double error = (residual_.array().square() / row_size_.array()).sum();
    if (KNOB("V", 0) > 1 && factored_) fprintf(stderr, "     cg %ld err %g tol %g\n", step, std::sqrt(error), tolerance);  // KNOB
    if (KNOB("V", 0) && !factored_ && (step == steps || error <= square(tolerance))) fprintf(stderr, "     cg %ld of %ld\n", step, steps);  // KNOB
    if (error <= square(tolerance)) return true;
    if (step == steps) return false;
    smoothed_ = residual_;
    precondition(smoothed_, weighted_);
    const double product = smoothed_.dot(residual_);
    if (step == 0) {
      direction_ = smoothed_;
      spread_ = weighted_;
    } else {
      direction_ = smoothed_ + (product / previous) * direction_;
      spread_ = weighted_ + (product / previous) * spread_;
    }
    previous = product;
    find_image(direction_, spread_);
    const double stride = product / direction_.dot(image_);
    if (!(product > 0 && stride > 0 && stride < kInf)) return false;
    v += stride * direction_;
    z += stride * spread_;
    residual_ -= stride * image_;
    workers_.checkpoint();
  }
}

}  // namespace normsol
