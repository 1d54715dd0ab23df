#include "solver.hpp"

#include <atomic>

#include "answer.hpp"

namespace normsol::bindings {
namespace {

using py::handle;

/// Takes the values, and copies them only if they are so few that this is quicker.
py::object adopt(std::vector<double>& values) {
  constexpr std::size_t kFew = 1024;
  if (values.size() <= kFew) return to_array(values);
  auto kept = std::make_unique<std::vector<double>>(std::move(values));
  const py::capsule owner(kept.get(), [](void* vector) { delete static_cast<std::vector<double>*>(vector); });
  const std::vector<double>& owned = *kept.release();
  return py::array_t<double>(static_cast<Index>(owned.size()), owned.data(), owner);
}

/// A Solver with the arrays that it borrows. It refuses a call while another runs.
class HeldSolver {
 public:
  HeldSolver(const py::object& A, const VectorHandles& vectors, handle distance)
      : A_(A),
        distance_(read_distance(distance)),
        solver_(view_problem(A, vectors, distance), check_signals) {}

  void update(const py::object& A, const VectorHandles& vectors) {
    const Turn turn(busy_);
    Problem problem = view_vectors(vectors);
    if (A.is_none()) {
      solver_.set_vectors_and_row_w(problem, problem.row_w, check_signals);
    } else {
      problem.A = view_matrix(A).first;
      problem.distance = distance_;
      solver_.set_problem(problem, check_signals);
      A_ = A;
    }
  }

  py::tuple solve(handle options, handle start_x, handle start_u, handle callback) {
    const Turn turn(busy_);
    return answer(options, start_x, start_u, callback,
                  [&](const Options& o, const Start& s, Result& r) { r = solver_.solve(o, s); });
  }

  py::object jvp(handle options, const py::tuple& changes) {
    const Turn turn(busy_);
    const Changes viewed = MemberChanges(kSingle, changes).get(0);
    const Options own = interruptible(options);
    std::vector<double> dx;
    without_gil([&] { dx = solver_.jvp(viewed, own); });
    return to_array(dx);
  }

  py::tuple vjp(handle options, handle dx, bool with_A) {
    const Turn turn(busy_);
    const VectorView viewed = view_vector("dx", dx).first;
    const Options own = interruptible(options);
    Gradients g;
    without_gil([&] { g = solver_.vjp(viewed, with_A, own); });
    return py::make_tuple(adopt(g.A), to_array(g.b), adopt(g.lb), adopt(g.ub), adopt(g.w), adopt(g.x0),
                          to_array(g.row_lb), to_array(g.row_ub), to_array(g.row_w));
  }

 private:
  class Turn {
   public:
    explicit Turn(std::atomic<bool>& busy) : busy_(busy) {
      if (busy.exchange(true)) throw std::runtime_error("this Solver is in use; give each thread its own");
    }
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;
    ~Turn() { busy_ = false; }

   private:
    std::atomic<bool>& busy_;
  };

  py::object A_;
  Distance distance_;
  Solver solver_;
  std::atomic<bool> busy_{false};
};

}  // namespace

void bind_solver(py::module_& module) {
  py::class_<HeldSolver>(module, "Solver", py::is_final())
      .def(py::init([](const py::object& A, handle b, handle lb, handle ub, handle w, handle x0,
                       handle row_lb, handle row_ub, handle row_w, handle distance) {
        return std::make_unique<HeldSolver>(A, VectorHandles{b, lb, ub, w, x0, row_lb, row_ub, row_w},
                                            distance);
      }))
      .def("update", [](HeldSolver& solver, const py::object& A, handle b, handle lb, handle ub, handle w,
                        handle x0, handle row_lb, handle row_ub,
                        handle row_w) { solver.update(A, {b, lb, ub, w, x0, row_lb, row_ub, row_w}); })
      .def("solve", &HeldSolver::solve)
      .def("jvp", &HeldSolver::jvp)
      .def("vjp", &HeldSolver::vjp);
}

}  // namespace normsol::bindings
