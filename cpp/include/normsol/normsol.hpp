// normsol: the point of a polyhedron nearest to x0.
//
//   minimise    1/2 sum_j w_j (x_j - x0_j)^2 + 1/2 sum_i row_w_i violation_i^2
//   subject to  A x = b  (or row_lb <= A x <= row_ub) where row_w is infinite,  lb <= x <= ub
//
// No Eigen type appears here, so a caller may use any Eigen and any compiler flags.
// Bad input throws std::invalid_argument; a problem too large for the memory throws OutOfMemory.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#if !defined(NORMSOL_BUILD_SHARED)
#define NORMSOL_API
#elif defined(_WIN32)
#define NORMSOL_API __declspec(dllexport)
#else
#define NORMSOL_API __attribute__((visibility("default")))
#endif

namespace normsol {

using Index = std::ptrdiff_t;

/// A vector that the caller owns, or one number for every entry, or nothing.
struct VectorView {
  enum class Kind : std::uint8_t { absent, scalar, array };

  VectorView() = default;
  VectorView(double every) : kind(Kind::scalar), value(every) {}
  VectorView(const double* first, Index count, Index step = 1)
      : kind(Kind::array), data(first), size(count), stride(step) {}
  VectorView(const std::vector<double>& v) : VectorView(v.data(), static_cast<Index>(v.size())) {}

  [[nodiscard]] bool given() const { return kind != Kind::absent; }

  Kind kind = Kind::absent;
  double value = 0;
  const double* data = nullptr;
  Index size = 0;
  Index stride = 1;  ///< in entries
};

enum class Layout : std::uint8_t { row_major, column_major, csr, csc };

/// A matrix that the caller owns. Sparse indices may be unsorted; duplicates are summed.
struct MatrixView {
  static MatrixView dense(Index rows, Index cols, const double* values, Layout layout = Layout::row_major) {
    return {layout, rows, cols, values, nullptr, nullptr, 0};
  }
  /// `starts` has an entry for each column (csc) or row (csr), and one more.
  static MatrixView sparse(Index rows, Index cols, Index stored, const std::int32_t* starts,
                           const std::int32_t* indices, const double* values, Layout layout = Layout::csc) {
    return {layout, rows, cols, values, starts, indices, stored};
  }

  Layout layout = Layout::row_major;
  Index rows = 0;
  Index cols = 0;
  const double* values = nullptr;
  const std::int32_t* starts = nullptr;
  const std::int32_t* indices = nullptr;
  Index stored = 0;  ///< the length of `indices` and of `values`, if sparse
};

/// Give b, or row_lb and row_ub. Defaults: no bounds, w = 1, x0 = 0.
/// A limit of magnitude 1e20 or more is infinite. An infinite w holds its variable at x0; where w is 0, x0
/// may be NaN.
struct Vectors {
  VectorView b, lb, ub, w, x0, row_lb, row_ub;
};

/// How a move from x0 is measured; docs/distances.md has the formulas.
enum class Distance : std::uint8_t { squared, entropy, logit };

struct Problem : Vectors {
  MatrixView A;
  Distance distance = Distance::squared;
  VectorView row_w{};  ///< infinite by default; a row of finite weight is soft, and may be missed at a cost
};

enum class Method : std::uint8_t {
  automatic,
  newton,
  primal_dual,
  primal1,
  primal2,
  mprimal1,
  mprimal2,
  dual
};

enum class Status : std::uint8_t { optimal, infeasible, inaccurate, iteration_limit, time_limit, stopped };

enum class Phase : std::uint8_t {
  entering = 1,  ///< the paper's family, before the equations hold
  optimising,    ///< the paper's family, once they do
  newton,
  primal_dual,
  finish,           ///< Newton steps on the interior-point method's active set
  least_violation,  ///< the search for a certificate or for the closest point
  active_set        ///< rounds in which limits join and leave one factor
};

/// The state after one step.
struct Iteration {
  Index iteration = 0;
  Phase phase = Phase::newton;
  double residual = 0;
  double objective = 0;
  double gap = 0;
  double step = 0;
};

/// Parameters of the paper's family. With eps1 and eps2 it stops by the paper's test, and otherwise by tol.
struct AffineScaling {
  enum class Stop : std::uint8_t { complementarity, gap };

  Stop stop = Stop::complementarity;
  std::optional<double> eps1, eps2;
  double gamma = 0.9;
  std::optional<double> beta;  ///< 0.1, or 1e-3 for Method::dual
};

struct Options {
  Method method = Method::automatic;
  double tol = 1e-8;
  std::optional<Index> max_iter;
  std::optional<double> time_limit;  ///< seconds, set-up included
  std::optional<int> threads;        ///< at most this many; by default, the processors at hand
  bool closest = false;              ///< if infeasible, find the point of least violation too
  AffineScaling affine;
  std::function<bool(const Iteration&)> callback;  ///< true stops the solve
  std::function<void()> poll;  ///< called some 20 times a second on the calling thread; may throw
};

/// Where to begin. The paper's family reads x, which must lie strictly within the bounds.
struct Start {
  VectorView x, u;
};

/// Why there is no solution: u'limit exceeds pull'corner, the greatest (A'u)'x over the box.
struct Conflict {
  std::vector<double> certificate;  ///< u, with greatest magnitude 1
  std::vector<double> limit;        ///< the row limit that u pushes on, or 0
  std::vector<double> pull;         ///< A'u, or 0 where that is rounding error
  std::vector<double> corner;       ///< the bound that `pull` reaches for, or 0
  std::vector<double> held{};       ///< 1 where w is infinite, so that both bounds are x0; otherwise 0
  std::vector<double> soft{};       ///< 1 for a soft row, which has no part in the conflict; otherwise 0
};

struct Result {
  Status status = Status::inaccurate;
  Method method = Method::automatic;  ///< what really ran
  std::vector<double> x, u, h, g, y;  ///< y = A'u - h + g, the distance's gradient
  std::vector<double> violation;      ///< A x less the nearest value within the row limits
  double objective = 0;
  double dual_objective = 0;
  double gap = 0;
  double residual = 0;  ///< the Euclidean norm of `violation`
  Index iterations = 0;
  std::optional<Index> feasible_at;
  double solve_time = 0;
  std::vector<Iteration> log;
  std::optional<Conflict> conflict;  ///< if infeasible
  bool closest_verified = false;     ///< if infeasible: x is the closest point, and passed the verifier
};

/// A direction in which the data moves. What is absent stays. A may have any storage and any pattern.
struct Changes : Vectors {
  std::optional<MatrixView> A{};
  VectorView row_w{};
};

/// A vector's gradient has an entry for every row or column; if one number was given for it, sum them.
struct Gradients {
  std::vector<double> b, lb, ub, w, x0, row_lb, row_ub, row_w;
  std::vector<double> A;  ///< for each of its values, in their order
};

/// The message gives the size that was needed.
class NORMSOL_API OutOfMemory : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

NORMSOL_API Result solve(const Problem& problem, const Options& options = {}, const Start& start = {});

/// Keeps the analysis, the workspace and the factor between solves, and starts from the last solution.
/// It copies the vectors but not A, which must stay alive and unchanged. One thread at a time may use it.
class NORMSOL_API Solver {
 public:
  /// A long set-up calls `poll`, here and below, as a solve calls Options::poll.
  explicit Solver(const Problem& problem, const std::function<void()>& poll = {});
  Solver(Solver&& other) noexcept;
  Solver& operator=(Solver&& other) noexcept;
  Solver(const Solver&) = delete;
  Solver& operator=(const Solver&) = delete;
  ~Solver();

  // If one of these three throws, the solver is as it was.

  /// Replaces all of Vectors, and keeps row_w and the distance.
  void set_vectors(const Vectors& vectors, const std::function<void()>& poll = {});
  /// Replaces row_w too.
  void set_vectors_and_row_w(const Vectors& vectors, const VectorView& row_w,
                             const std::function<void()>& poll = {});
  /// Replaces everything, and A by a matrix of the same shape.
  void set_problem(const Problem& problem, const std::function<void()>& poll = {});
  Result solve(const Options& options = {}, const Start& start = {});

  /// Derivatives of the last solution, with its active rows and bounds as they are. Unless that was optimal
  /// and the data has not changed since, they throw std::logic_error. Of the options they read threads and
  /// poll. The change in x:
  std::vector<double> jvp(const Changes& changes, const Options& options = {});
  /// The gradients of dx'x:
  Gradients vjp(const VectorView& dx, bool with_A = true, const Options& options = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Independent problems of one shape. `member` and `store` are called from several threads at once.
struct Batch {
  Index count = 0;
  std::function<void(Index, Problem&, Start&)> member;
  std::function<void(Index, const Result&)> store;
  std::function<void(Index)> progress;  ///< members done; on the calling thread, as often as Options::poll
};

/// Limits hold for each member. Options::callback is not called.
NORMSOL_API void solve_batch(const Batch& batch, const Options& options = {});

struct BuildInfo {
  std::string version, eigen, compiler;
  std::string isa;                     ///< the kernels in use: baseline (SSE2 or NEON), avx2 or avx512
  std::vector<std::string> available;  ///< the kernels that this build and this processor can run
  int threads = 1;                     ///< the default
};

/// The environment variable NORMSOL_ISA forces the kernels; a value that cannot run here throws.
NORMSOL_API BuildInfo build_info();

}  // namespace normsol
