#include "least_violation.hpp"

#include <numeric>

#include "engine.hpp"
#include "linalg/memory.hpp"

namespace normsol {
namespace {

/// A'v holds a variable at its bound if it is this share of its terms, which rounding does not reach.
constexpr double kFirmPull = 1e-7;

VectorView view(const Vector& v, Index size) { return {v.data(), size}; }

Problem problem_of(const MatrixView& A, const Vector& row_lb, const Vector& row_ub, const Vector& lb, const Vector& ub,
                   const Vector& w, const Vector& x0) {
  Problem problem;
  problem.A = A;
  problem.row_lb = view(row_lb, A.rows);
  problem.row_ub = view(row_ub, A.rows);
  problem.lb = view(lb, A.cols);
  problem.ub = view(ub, A.cols);
  problem.w = view(w, A.cols);
  problem.x0 = view(x0, A.cols);
  return problem;
}

/// The matrix [A I], stored as A is.
class Widened {
 public:
  explicit Widened(const Matrix& A) : m_(A.rows()), n_(A.cols()), sparse_(A.is_sparse()) {
    if (sparse_) {
      const SparseColumns& columns = A.sparse();
      if (A.entries() > kMaxIndex - m_) refuse("A has too many entries for 32-bit indices: ", A.entries() + m_);
      starts_.assign(columns.starts, columns.starts + n_ + 1);
      rows_.assign(columns.rows, columns.rows + A.entries());
      values_.assign(columns.values, columns.values + A.entries());
      for (int i = 0; i < m_; ++i) {
        starts_.push_back(starts_.back() + 1);
        rows_.push_back(i);
        values_.push_back(1);
      }
      return;
    }
    require_memory(sizeof(double) * static_cast<double>(m_ * (n_ + m_)), "the problem of least violation");
    values_.assign(m_ * (n_ + m_), 0.0);
    A.for_each([&](Index i, Index j, double a) { values_[i + j * m_] = a; });
    for (Index i = 0; i < m_; ++i) values_[i + (n_ + i) * m_] = 1;
  }

  /// The first `cols` columns.
  [[nodiscard]] MatrixView view(Index cols) const {
    return sparse_ ? MatrixView::sparse(m_, cols, length(rows_), starts_.data(), rows_.data(), values_.data())
                   : MatrixView::dense(m_, cols, values_.data(), Layout::column_major);
  }

 private:
  Index m_, n_;
  bool sparse_;
  Indices starts_, rows_;
  std::vector<double> values_;
};

/// The solution's x holds x and then v.
Candidate least_violation(Context& context, const Options& options, const Widened& wide, const Vector& row_weights) {
  const Model& p = context.model;
  const auto joined = [&](const auto& of_x, const auto& of_v) {
    Vector all(p.n + p.m);
    all.head(p.n) = of_x.head(p.n);
    all.tail(p.m) = of_v;
    return all;
  };
  const Vector lb = joined(p.lb, Vector::Constant(p.m, -kInf));
  const Vector ub = joined(p.ub, Vector::Constant(p.m, kInf));
  const Vector w = joined(Vector::Zero(p.n), row_weights);
  const Vector x0 = joined(p.x0, Vector::Zero(p.m));
  Engine engine(problem_of(wide.view(p.n + p.m), p.row_lb, p.row_ub, lb, ub, w, x0));
  return engine.solve_auxiliary(*context.monitor, options);
}

}  // namespace

bool seek_certificate(Context& context, const Options& options) {
  const Vector weights = context.units.row_size.cwiseInverse();
  if (!weights.allFinite()) return false;
  const Widened wide(*context.model.equations.A);
  return Certifier(context).proves_infeasibility(least_violation(context, options, wide, weights).u);
}

ClosestPoint closest_point(Context& context, const Options& options) {
  const Model& p = context.model;
  const Matrix& A = *p.equations.A;
  ClosestPoint closest{p.x0.cwiseMax(p.lb).cwiseMin(p.ub).head(p.n)};
  try {
    const Widened wide(A);
    const Candidate first = least_violation(context, options, wide, Vector::Ones(p.m));
    closest.x = first.x.head(p.n);

    // All points of least violation give a violated row the same value, and share the bounds that A'v presses on.
    // Saying so leaves a set with an interior.
    Vector Ax(p.m);
    A.multiply(closest.x.data(), Ax.data(), context.workers);
    const auto violated = (Ax.array() < p.row_lb.array() || Ax.array() > p.row_ub.array()) && first.u.array() != 0;
    const Vector row_lb = violated.select(Ax, p.row_lb.cwiseMin(Ax));
    const Vector row_ub = violated.select(Ax, p.row_ub.cwiseMax(Ax));
    const Vector magnitudes = Vector::Constant(p.m, first.u.cwiseAbs().maxCoeff());
    Vector sizes(p.n);
    A.multiply_transposed(magnitudes.data(), sizes.data(), context.workers, Entry::absolute);
    const auto pressed = first.z.head(p.n).array().abs() > kFirmPull * sizes.array();
    const Vector lb = pressed.select(closest.x, p.lb.head(p.n));
    const Vector ub = pressed.select(closest.x, p.ub.head(p.n));

    Engine engine(problem_of(wide.view(p.n), row_lb, row_ub, lb, ub, p.w, p.x0));
    const Candidate& second = engine.solve_auxiliary(*context.monitor, options);
    if (second.error <= options.tol) closest = {second.x, first.error <= options.tol};
  } catch (const Halt&) {
    return closest;
  }
  return closest;
}

}  // namespace normsol
