#include "linalg/system.hpp"

#include "linalg/sparse_plan.hpp"

namespace normsol {
namespace {

/// After a pivot of the wrong sign, the factor's own damping starts here and grows by this factor.
constexpr double kFirstBoost = 1e-14;
constexpr double kBoostGrowth = 30;
/// Refinement with a sound factor needs one or two steps; the rest serve heavily damped ones.
#define kMostRefinements KNOB("MR", 8)
/// Conjugate gradients seldom converge in fewer steps, so they are not tried if a factor costs less.
#define kFewestIterations KNOB("FI", 25)

}  // namespace

void System::prefer_pivoting(bool pivoted) {
  if (std::exchange(pivoted_, pivoted) != pivoted) reset();
}

void System::reset() {
  form_.reset();
  forget();
}

void System::forget() {
  factored_ = iteration_failed_ = false;
  boost_ = 0;
  if (form_) form_->forget();
}

Form& System::form() {
  if (!form_) {
    const Matrix& A = *equations_.A;
    std::optional<SparsePlan> plan = A.is_sparse() ? plan_sparse(A, workers_) : std::nullopt;
    form_ = plan ? sparse_form(A, std::move(*plan)) : dense_form(A, pivoted_);
  }
  return *form_;
}

double System::factor_cost() {
  return form().cost() / (equations_.A->product_cost() + static_cast<double>(equations_.rows() + equations_.cols()));
}

void System::set(const Vector& d, const Vector& e, double damping, bool may_iterate) {
  if (factored_ && damping == damping_ && e == e_ && d.size() == d_.size() && d == d_) return;
  factored_ = false;
  d_ = d;
  e_ = e;
  damping_ = damping;
  diagonal_.resize(e.size());
  if (may_iterate && !iteration_failed_ && factor_cost() > 2 * kFewestIterations) {
    equations_.A->multiply(d.data(), diagonal_.data(), workers_, Entry::squared);
    set_shift();
  } else {
    factor();
  }
}

void System::set_shift() {
  shift_ = e_ + damping_ * diagonal_;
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

void System::solve(const Vector& r, Vector& v, Vector& z, const Vector& row_size, double tolerance) {
  if (!factored_) {
    const auto steps = static_cast<Index>(std::min(factor_cost() / 2, 10 * static_cast<double>(r.size())));
    if (conjugate_gradients(r, v, z, row_size, tolerance, steps)) return;
    iteration_failed_ = true;
    factor();
  }
  conjugate_gradients(r, v, z, row_size, tolerance, kMostRefinements);
}

void System::solve_roughly(const Vector& r, Vector& v, Vector& z, const Vector& row_size, double tolerance) {
  if (!factored_ || boost_ > 0 || form_->approximate()) {
    solve(r, v, z, row_size, tolerance);
    return;
  }
  v = r;
  form_->solve(v);
  equations_.multiply_transposed(v, z, workers_);
}

/// Preconditioned by the factor if there is one, which makes it iterative refinement, and else by the diagonal.
/// z is summed step by step, so the residual is that of the z returned even where A'v cancels badly.
bool System::conjugate_gradients(const Vector& r, Vector& v, Vector& z, const Vector& row_size, double tolerance,
                                 Index steps) {
  residual_ = r;
  image_.resize(r.size());
  spread_.resize(z.size());
  v.setZero();
  z.setZero();
  double previous = 0;
  double error = kInf;
  for (Index step = 0; step < steps; ++step) {
    smoothed_ = residual_;
    if (factored_) {
      form_->solve(smoothed_);
    } else {
      smoothed_.array() /= diagonal_.array() + factor_shift_.array();
    }
    const double product = smoothed_.dot(residual_);
    if (!(product > 0)) return product == 0;
    if (step == 0) {
      direction_ = smoothed_;
    } else {
      direction_ = smoothed_ + (product / previous) * direction_;
    }
    previous = product;
    equations_.multiply_transposed(direction_, spread_, workers_);
    weighted_ = d_.cwiseProduct(spread_);
    equations_.multiply(weighted_, image_, workers_);
    image_ += shift_.cwiseProduct(direction_);
    // The factor's own answer is taken whole: a right-hand side with huge entries would blur the ratio.
    const double stride = factored_ && step == 0 ? 1 : product / direction_.dot(image_);
    if (!(stride > 0 && stride < kInf)) return false;
    v += stride * direction_;
    z += stride * spread_;
    residual_ -= stride * image_;
    error = (residual_.array().square() / row_size.array()).sum();
    if (KNOB("V", 0) > 1 && factored_) fprintf(stderr, "     cg %ld err %g tol %g len %g\n", step, std::sqrt(error), tolerance, stride);  // KNOB
    if (error <= square(tolerance)) {
      if (KNOB("V", 0) && !factored_) fprintf(stderr, "     cg %ld of %ld\n", step, steps);  // KNOB
      return true;
    }
    if (factored_ && step == 0) previous = kInf;  // that step was not conjugate, so begin anew
    workers_.checkpoint();
  }
  return false;
}

}  // namespace normsol
