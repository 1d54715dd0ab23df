// The public functions, over the engine.
#include "api/many_columns.hpp"
#include "api/set_up.hpp"
#include "api/solve_into.hpp"
#include "api/spare_engine.hpp"
#include "base/text.hpp"
#include "engine.hpp"
#include "platform/compiler.hpp"
#include "platform/dispatch.hpp"
#include "problem/kept_problem.hpp"
#include "problem/options.hpp"

namespace normsol {
namespace {

/// Passes a set-up's checkpoints on to `poll`, no more often than a solve would.
Checkpoint spaced(const std::function<void()>& poll) {
  if (!poll) return nullptr;
  return [&poll, polled = Clock::time_point()]() mutable {
    if (Clock::now() - polled < kPollInterval) return;
    poll();
    polled = Clock::now();
  };
}

}  // namespace

Result solve(const Problem& problem, const Options& options, const Start& start) {
  Result result;
  solve_into(problem, options, start, result);
  return result;
}

void solve_into(const Problem& problem, const Options& options, const Start& start, Result& result) {
  claim_thread_storage();
  const Clock::time_point began = Clock::now();
  ShortCut short_cut(problem);
  const ShortCut::End end = short_cut.solve(options, start, began, result);
  if (end == ShortCut::End::solved) return;
  std::unique_ptr<Engine> engine;
  const auto set_up = [&](const Checkpoint& checkpoint) {
    engine = engine_for(short_cut.problem(), checkpoint);
  };
  if (!set_up_in_time(problem, options, began, result, set_up)) return;
  if (end == ShortCut::End::failed) engine->take_columns({nullptr, nullptr, true});
  engine->solve(options, start, began, result);
  put_aside(std::move(engine));
}

struct Solver::State {
  /// A failed allocation may leave the engine half changed. It is then dropped, which also frees its memory,
  /// and the next call makes another from the kept problem.
  template <class Work>
  void run(const Work& work) {
    claim_thread_storage();
    if (const std::exception_ptr lack = lack_of_memory_in(work)) {
      engine.reset();
      std::rethrow_exception(lack);
    }
  }

  void set_up(const Problem& problem, const Checkpoint& checkpoint) {
    engine = std::make_unique<Engine>(problem, checkpoint);
  }

  void update(const Problem& problem, bool same_matrix, const Checkpoint& checkpoint) {
    run([&] {
      if (!engine) set_up(kept.problem(), checkpoint);
      if (!engine->suits(problem)) {
        set_up(problem, checkpoint);
      } else if (same_matrix) {
        engine->set_vectors(problem, checkpoint);
      } else {
        engine->set_problem(problem, checkpoint);
      }
      kept.keep(problem);
      no_derivative = "the data has changed since the last solve, so solve again first";
    });
  }

  void differentiate(const Options& options, const std::function<void(Derivative&)>& work) {
    check(options);
    if (no_derivative != nullptr) throw std::logic_error(text("there is no derivative: ", no_derivative));
    run([&] {
      if (!engine) set_up(kept.problem(), spaced(options.poll));
      engine->differentiate(kept.problem(), {x, u}, options.threads, spaced(options.poll), work);
    });
  }

  std::unique_ptr<Engine> engine;
  KeptProblem kept;
  std::vector<double> x, u;  ///< where the last solve ended, if that is a fit start
  const char* no_derivative = "nothing has been solved, so solve first";  ///< why not, or null
};

Solver::Solver(const Problem& problem, const std::function<void()>& poll) {
  claim_thread_storage();
  state_ = std::make_unique<State>();
  state_->set_up(problem, spaced(poll));
  state_->kept.keep(problem);
}

Solver::Solver(Solver&& other) noexcept = default;
Solver& Solver::operator=(Solver&& other) noexcept = default;
Solver::~Solver() = default;

void Solver::set_vectors(const Vectors& vectors, const std::function<void()>& poll) {
  const VectorView& kept = state_->kept.problem().row_w;
  const std::vector<double> copy(kept.data, kept.data + kept.size);  // The update overwrites what is kept.
  set_vectors_and_row_w(vectors, kept.kind == VectorView::Kind::array ? VectorView(copy) : kept, poll);
}

void Solver::set_vectors_and_row_w(const Vectors& vectors, const VectorView& row_w,
                                   const std::function<void()>& poll) {
  const Problem& kept = state_->kept.problem();
  state_->update({vectors, kept.A, kept.distance, row_w}, true, spaced(poll));
}

void Solver::set_problem(const Problem& problem, const std::function<void()>& poll) {
  state_->update(problem, false, spaced(poll));
}

Result Solver::solve(const Options& options, const Start& start) {
  State& s = *state_;
  const Clock::time_point began = Clock::now();
  const bool resumes =
      !start.x.given() && !start.u.given() && !s.x.empty() && !is_affine_scaling(options.method);
  Result result;
  s.no_derivative = "the status of the last solve was not optimal";
  s.run([&] {
    const auto set_up = [&](const Checkpoint& checkpoint) { s.set_up(s.kept.problem(), checkpoint); };
    if (!s.engine && !set_up_in_time(s.kept.problem(), options, began, result, set_up)) return;
    s.engine->solve(options, resumes ? Start{s.x, s.u} : start, began, result);
    const bool optimal = result.status == Status::optimal;
    if (optimal || (result.status != Status::infeasible && result.status != Status::inaccurate &&
                    std::isfinite(result.gap))) {
      s.u = result.u;
      s.x = result.x;
    }
    if (!optimal) return;
    const bool inside = is_affine_scaling(options.method) && options.affine.eps1;
    s.no_derivative = inside ? "under eps1 and eps2, the paper's methods stop short of the bounds" : nullptr;
  });
  return result;
}

std::vector<double> Solver::jvp(const Changes& changes, const Options& options) {
  std::vector<double> dx;
  state_->differentiate(options, [&](Derivative& derivative) {
    dx.resize(state_->x.size());
    derivative.jvp(changes, dx.data());
  });
  return dx;
}

Gradients Solver::vjp(const VectorView& dx, bool with_A, const Options& options) {
  const State& s = *state_;
  const MatrixView& A = s.kept.problem().A;
  Gradients g;
  state_->differentiate(options, [&](Derivative& derivative) {
    std::vector<double> pull;
    std::vector<double> limits;
    for (auto* vector : {&g.lb, &g.ub, &g.w, &g.x0, &pull}) make_room(*vector, A.cols);
    for (auto* vector : {&g.b, &g.row_lb, &g.row_ub, &g.row_w, &limits}) vector->resize(A.rows);
    const GradientSinks sinks{g.b.data(),      g.lb.data(),     g.ub.data(),    g.w.data(),  g.x0.data(),
                              g.row_lb.data(), g.row_ub.data(), g.row_w.data(), pull.data(), limits.data()};
    derivative.vjp(dx, sinks);
    if (!with_A) return;
    const Workers workers(spaced(options.poll));
    g.A = matrix_gradient(A, s.x.data(), s.u.data(), sinks, Pacer(&workers));
  });
  return g;
}

BuildInfo build_info() {
  BuildInfo info;
  info.version = NORMSOL_VERSION;
#ifdef EIGEN_VERSION_STRING
  info.eigen = EIGEN_VERSION_STRING;
#else
  info.eigen = text(EIGEN_WORLD_VERSION, ".", EIGEN_MAJOR_VERSION, ".", EIGEN_MINOR_VERSION);
#endif
  info.compiler = NORMSOL_COMPILER;
  info.isa = chosen_instruction_set().name;
  for (const InstructionSet& set : available_instruction_sets()) info.available.emplace_back(set.name);
  info.threads = Workers::default_limit();
  return info;
}

}  // namespace normsol
