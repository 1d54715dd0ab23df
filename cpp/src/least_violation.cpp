#include "least_violation.hpp"

#include "engine.hpp"

namespace normsol {
namespace {

/// A'v holds a variable at its bound if it is this share of its terms, which rounding does not reach.
constexpr double kFirmPull = 1e-7;

/// The matrix [A I].
OwnedMatrix widen(const Matrix& A) {
  return OwnedMatrix::sparse(A.rows(), A.cols() + A.rows(), [&](auto visit) {
    A.for_each(visit);
    for (Index i = 0; i < A.rows(); ++i) visit(i, A.cols() + i, 1.0);
  });
}

/// Returns the best point found, whose steps are logged as one phase.
Candidate solve_auxiliary(const Problem& problem, Monitor& monitor, const Options& options) {
  Engine engine(problem, Engine::Role::auxiliary);
  Method ran{};
  monitor.auxiliary = true;
  engine.solve_part(monitor, options, {}, ran);
  monitor.auxiliary = false;
  return engine.verifier().best();
}

/// The solution's x holds x and then v.
Candidate least_violation(Context& context, const Options& options, const OwnedMatrix& wide,
                          const Vector& row_weights) {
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
  return solve_auxiliary(problem_of(wide.view(), p.row_lb, p.row_ub, lb, ub, w, x0), *context.monitor,
                         options);
}

}  // namespace

bool seek_certificate(Context& context, const Options& options) {
  const Vector weights = context.units.row_size.cwiseInverse();
  if (!weights.allFinite()) return false;
  const OwnedMatrix wide = widen(*context.model.equations.A);
  return Certifier(context).proves_infeasibility(least_violation(context, options, wide, weights).u);
}

ClosestPoint closest_point(Context& context, const Options& options) {
  const Model& p = context.model;
  const Matrix& A = *p.equations.A;
  ClosestPoint closest{p.x0.cwiseMax(p.lb).cwiseMin(p.ub).head(p.n)};
  try {
    const OwnedMatrix wide = widen(A);
    const Candidate first = least_violation(context, options, wide, Vector::Ones(p.m));
    closest.x = first.x.head(p.n);

    // All points of least violation give a violated row the same value, and share the bounds that A'v presses
    // on. Saying so leaves a set with an interior.
    Vector Ax(p.m);
    A.multiply(closest.x.data(), Ax.data(), context.workers);
    const auto violated =
        (Ax.array() < p.row_lb.array() || Ax.array() > p.row_ub.array()) && first.u.array() != 0;
    const Vector row_lb = violated.select(Ax, p.row_lb.cwiseMin(Ax));
    const Vector row_ub = violated.select(Ax, p.row_ub.cwiseMax(Ax));
    const Vector magnitudes = Vector::Constant(p.m, first.u.cwiseAbs().maxCoeff());
    Vector sizes(p.n);
    A.multiply_transposed(magnitudes.data(), sizes.data(), context.workers, Entry::absolute);
    const auto pressed = first.z.head(p.n).array().abs() > kFirmPull * sizes.array();
    const Vector lb = pressed.select(closest.x, p.lb.head(p.n));
    const Vector ub = pressed.select(closest.x, p.ub.head(p.n));

    MatrixView narrow = wide.view();
    narrow.cols = p.n;
    const Candidate second =
        solve_auxiliary(problem_of(narrow, row_lb, row_ub, lb, ub, p.w, p.x0), *context.monitor, options);
    if (second.error <= options.tol) closest = {second.x, first.error <= options.tol};
  } catch (const Halt&) {
    return closest;
  }
  return closest;
}

}  // namespace normsol
