#include "stages.hpp"

#include "columns/stored.hpp"
#include "methods/affine_scaling.hpp"
#include "methods/bounded_fit.hpp"
#include "methods/precise_newton.hpp"
#include "methods/primal_dual.hpp"
#include "problem/options.hpp"
#include "reductions/closest_point.hpp"
#include "reductions/least_violation.hpp"
#include "reductions/presolve.hpp"
#include "reductions/substitution.hpp"
#include "reductions/tangent.hpp"
#include "reductions/working_columns.hpp"
#include "reductions/working_rows.hpp"

namespace normsol {
namespace {

// ---- The stages. One that does not suit the problem stalls at once.

bool is_warm(const Attempt& a) { return a.start.x.given() || a.start.u.given(); }

/// The caller's start, or else x0 with no multipliers.
std::pair<Vector, Vector> read_start(const Attempt& a) {
  const Model& p = a.space.model;
  std::pair<Vector, Vector> start{p.x0, Vector(p.m)};
  if (a.start.x.given()) read_finite("warm_start.x", a.start.x, p.n, "columns", 0, start.first);
  read_finite("warm_start.u", a.start.u, p.m, "rows", 0, start.second);
  return start;
}

/// The point of the box nearest to x0 may be the answer, and a row in which nothing can move may rule out
/// all.
Outcome at_rest(Attempt& a) {
  if (is_warm(a)) read_start(a);  // A bad start is refused even if it is not needed.
  Verifier& verifier = a.space.verifier;
  StoredPoint& point = a.newton.point();
  point.start();
  verifier.farkas().set_scale(point.norm + point.magnitude);
  if (point.norm <= verifier.near() * point.magnitude || !a.space.units.idle_rows.empty()) {
    verifier.offer(point.x, point.u);
    if (verifier.confirm_unmoved()) return Outcome::optimal;
  }
  for (const int i : a.space.units.idle_rows) {
    if (std::abs(point.r[i]) <= kEpsilon * point.row_terms[i]) continue;
    Ray ray(a.space.model.m);
    ray[i] = point.r[i];
    if (verifier.farkas().proves(ray)) return Outcome::infeasible;
  }
  return Outcome::stalled;
}

/// Newton's method on sums over the columns, and on a working set of them once few are free. Local columns
/// are left written, however it ends.
Outcome by_sums(Attempt& a, Columns& columns, LocalColumns* local, Newton::Role role) {
  Workspace& space = a.space;
  Vector u(space.model.m);
  read_finite("warm_start.u", a.start.u, space.model.m, "rows", 0, u);
  SummedPoint point(space, columns, local);
  std::optional<WorkingColumns> reduction;
  const auto solve = [&] {
    point.start(u, a.may_narrow);
    const Outcome outcome = a.newton.run(role, point);
    if (outcome != Outcome::stalled || !point.gives_way()) return outcome;
    if (solve_through(reduction.emplace(space, *local, point), a) == Outcome::optimal)
      return Outcome::optimal;
    point.start(reduction->u(), false);
    reduction.reset();
    return a.newton.run(role, point);
  };
  const auto write = [&] {
    const Vector unknown = Vector::Constant(u.size(), kNaN);
    if (!space.verifier.has_point()) space.verifier.offer(u.setZero(), {unknown, unknown, {}, kNaN}, columns);
    const Workers::Uninterrupted whole(space.workers);
    if (local != nullptr) local->write(space.verifier.best().u);
  };
  const Outcome outcome = guarded(solve, write);
  write();
  if (reduction && outcome == Outcome::optimal) reduction->write();
  return outcome;
}

Outcome streamed_columns(Attempt& a) {
  const Stream& stream = a.space.stream;
  return by_sums(a, *stream.columns, stream.local,
                 stream.is_a_try ? Newton::Role::first_try : Newton::Role::by_sums);
}

Outcome stored_columns(Attempt& a) {
  Workspace& space = a.space;
  const Model& p = space.model;
  if (!p.is_curved() && (space.stream.is_a_try || !SummedPoint::suits(space))) return Outcome::stalled;
  if (a.start.x.given()) read_start(a);  // A bad start is refused even if it is not needed.
  StoredColumns columns(space.matrix, p.variables(), space.workers, p.residuals, &space.system,
                        p.size() - p.n);
  Vector x;
  Vector z;
  for (Vector* v : {&x, &z}) make_room(*v, p.n);
  columns.set_output({x.data(), z.data()});
  const auto complete = [&] { space.verifier.complete_best(std::move(x), std::move(z)); };
  const auto role = p.is_curved() ? Newton::Role::by_sums : Newton::Role::first_try;
  const Outcome outcome = guarded([&] { return by_sums(a, columns, &columns, role); }, complete);
  complete();
  if (outcome != Outcome::unconfirmed || p.is_curved()) return outcome;
  return space.verifier.confirm() ? Outcome::optimal : Outcome::stalled;
}

/// These methods can tell for less than `at_rest` that it has nothing to find.
template <class ActiveSetMethod>
Outcome run_active_set(Attempt& a, ActiveSetMethod&& method) {
  if (!a.space.units.idle_rows.empty() || !method.must_move()) {
    if (const Outcome outcome = at_rest(a); outcome != Outcome::stalled) return outcome;
  }
  if (is_warm(a)) {
    const auto [x, u] = read_start(a);
    method.start(x, u);
  }
  return method.run();
}

Outcome bounded_fit(Attempt& a) {
  const SoftRows soft(a.space.model, a.space.workers);
  return BoundedFit::suits(a.space.model, soft) ? run_active_set(a, BoundedFit(a.space, soft))
                                                : Outcome::stalled;
}

Outcome dual_active_set(Attempt& a) {
  if (!DualActiveSet::suits(a.space.model)) return Outcome::stalled;
  DualActiveSet& method = a.active_set ? *a.active_set : a.active_set.emplace(a.space);
  method.reset();
  return run_active_set(a, method);
}

Outcome working_rows(Attempt& a) {
  const Model& p = a.space.model;
  if (!WorkingRows::suits(p)) return Outcome::stalled;
  WorkingRows reduction(a.space, p.nearest(), read_start(a).second);
  return solve_through(reduction, a);
}

Outcome substitution(Attempt& a) {
  if (!Substitution::suits(a.space.model)) return Outcome::stalled;
  std::optional<Basis> basis = Basis::find(a.space.verifier.subject());
  if (!basis) return Outcome::stalled;
  Substitution reduction(a.space, std::move(*basis));
  if (is_warm(a)) reduction.start(read_start(a).second);
  return solve_through(reduction, a);
}

Outcome presolve(Attempt& a) {
  if (is_warm(a) || !Presolve::suits(a.space.model)) return Outcome::stalled;
  Presolve reduction(a.space);
  return solve_through(reduction, a);
}

Outcome warm_newton(Attempt& a) {
  if (!is_warm(a)) return Outcome::stalled;
  const auto [x, u] = read_start(a);
  a.newton.point().start(x, u);
  const Outcome outcome = a.newton.run(Newton::Role::warm_try);
  // A stale start leaves its own rounding errors in x, which a cold one does not.
  if (outcome != Outcome::stalled && (outcome != Outcome::unconfirmed || a.space.provisional)) return outcome;
  a.newton.point().start();
  return Outcome::stalled;
}

Outcome newton(Attempt& a) { return a.newton.run(Newton::Role::first_try); }

Outcome patient_newton(Attempt& a) { return a.newton.run(Newton::Role::alone); }

/// Gives up early if the problem looks infeasible.
Outcome primal_dual(Attempt& a) {
  using Origin = PrimalDual::Origin;
  a.method = Method::primal_dual;
  for (const Origin origin : {a.newton.left_a_fair_point() ? Origin::newton : Origin::cold, Origin::wary}) {
    PrimalDual method(a.space, a.newton, origin);
    const Outcome outcome = method.run();
    if (outcome != Outcome::stalled || method.suspects_infeasibility()) return outcome;
  }
  return Outcome::stalled;
}

Outcome least_violation(Attempt& a) {
  CertificateSearch reduction(a.space);
  const Method method = a.method;
  const Outcome outcome = solve_through(reduction, a);
  a.method = method;
  return outcome;
}

/// For a solution that lies far out.
Outcome far_primal_dual(Attempt& a) {
  a.method = Method::primal_dual;
  return PrimalDual(a.space, a.newton, PrimalDual::Origin::far).run();
}

Outcome precise_newton(Attempt& a) { return run_precise_newton(a.space, a.precise_budget); }

Outcome tangents(Attempt& a) {
  Tangent reduction(a.space);
  return solve_through(reduction, a);
}

/// The paper's methods end inside the box. Under `tol`, Newton steps take them to the solution itself.
Outcome affine_scaling(Attempt& a) {
  const Outcome outcome = run_affine_scaling(a.space, a.options, a.start.x, a.feasible_at);
  if (outcome != Outcome::unconfirmed) return outcome;
  const Monitor::Silence silence(*a.space.monitor);
  a.newton.point().start();
  a.newton.point().start(a.space.verifier.best().x, a.space.verifier.best().u);
  const Outcome finished = a.newton.run(Newton::Role::last_finish);
  return finished == Outcome::stalled || finished == Outcome::unconfirmed ? precise_newton(a) : finished;
}

// ---- The plans

using Stage = Outcome (*)(Attempt&);
using Plan = std::initializer_list<Stage>;

const Plan kAutomatic{stored_columns,  bounded_fit,     dual_active_set, at_rest, substitution,
                      working_rows,    presolve,        warm_newton,     newton,  primal_dual,
                      least_violation, far_primal_dual, precise_newton};
const Plan kNewton{at_rest, warm_newton, patient_newton, least_violation, precise_newton};
const Plan kPrimalDual{at_rest, primal_dual, least_violation, far_primal_dual, precise_newton};
const Plan kCurved{stored_columns, least_violation, tangents};
const Plan kStreamed{streamed_columns};
const Plan kPaper{affine_scaling};
// For derived problems: see Derived::Effort.
const Plan kBrief{at_rest, warm_newton, newton, primal_dual};
const Plan kThorough{stored_columns, at_rest,         warm_newton,    newton,
                     primal_dual,    least_violation, far_primal_dual};
const Plan kSolvable{at_rest, newton, primal_dual, far_primal_dual};
const Plan kSolvableInFull{at_rest, newton, primal_dual, precise_newton};

/// A point that doubles cannot confirm goes straight to more digits, or else back to the problem that has the
/// exact data.
Outcome run(Plan plan, Attempt& a, bool data_is_exact) {
  const bool curved = a.space.model.is_curved();
  for (const Stage stage : curved ? kCurved : plan) {
    Outcome outcome = stage(a);
    if (outcome == Outcome::unconfirmed && curved) return tangents(a);
    if (outcome == Outcome::unconfirmed && data_is_exact) outcome = precise_newton(a);
    if (outcome != Outcome::stalled) return outcome;
  }
  return Outcome::stalled;
}

Outcome solution_or_closest(Attempt& a) {
  const Outcome outcome = run(kAutomatic, a, true);
  if (outcome == Outcome::optimal || !a.space.verifier.conflict()) return outcome;
  ClosestPoint reduction(a.space);
  const Outcome closest = solve_through(reduction, a);
  a.space.verifier.impose(reduction.point(), Vector::Zero(a.space.model.m));
  return closest;
}

const Plan kClosest{solution_or_closest};

Plan plan_for(Method method) {
  if (is_affine_scaling(method)) return kPaper;
  return method == Method::automatic ? kAutomatic : method == Method::newton ? kNewton : kPrimalDual;
}

Plan plan_for(Derived::Effort effort) {
  using Effort = Derived::Effort;
  if (effort == Effort::brief) return kBrief;
  if (effort == Effort::closest) return kClosest;
  return effort == Effort::thorough ? kThorough : effort == Effort::solvable ? kSolvable : kSolvableInFull;
}

}  // namespace

Outcome run_stages(Attempt& attempt) {
  const Method method = attempt.options.method;
  const bool paper = is_affine_scaling(method);
  attempt.space.system.prefer(paper ? System::Preference::pivoting : System::Preference::speed);
  attempt.method = method == Method::automatic || attempt.space.model.is_curved() ? Method::newton : method;
  return attempt.space.is_streamed() ? run(kStreamed, attempt, false) : run(plan_for(method), attempt, true);
}

Outcome solve_through(Reduction& reduction, Attempt& attempt) {
  Monitor& monitor = *attempt.space.monitor;
  while (const std::optional<Derived> derived = reduction.derive()) {
    Workspace space(derived->problem, Model::Source::solver, attempt.space.workers.checkpoint_function());
    const Session session(space, attempt.options.threads, monitor);
    space.verifier.reset(attempt.space.verifier.tol(), derived->computed, derived->lexicographic);
    space.provisional = derived->effort == Derived::Effort::brief;
    Newton newton(space);
    std::optional<DualActiveSet> active_set;
    Attempt part{space, newton, active_set, attempt.options, derived->start, attempt.method};
    part.may_narrow = false;
    const auto solve = [&] {
      const Monitor::Detour detour(monitor, derived->offset);
      return run(plan_for(derived->effort), part, derived->effort == Derived::Effort::solvable_in_full);
    };
    const auto carry_back = [&](Outcome outcome) {
      space.ensure_point();
      return reduction.carry_back(outcome, space.verifier);
    };
    const Outcome outcome = guarded(solve, [&] { carry_back(Outcome::stalled); });
    if (const std::optional<Outcome> whole = carry_back(outcome)) return *whole;
  }
  return Outcome::stalled;
}

}  // namespace normsol
