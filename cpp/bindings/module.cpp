// normsol._core. python/normsol/_core.pyi describes it.
#include <pybind11/stl.h>

#include <algorithm>
#include <atomic>
#include <utility>

#include "batch.hpp"
#include "fields.hpp"
#include "files.hpp"
#include "gil.hpp"
#include "platform/memory.hpp"
#include "problem/options.hpp"
#include "streamed.hpp"

namespace normsol::bindings {
namespace {

using py::handle;

constexpr std::array kMethods{"auto",    "newton",   "primal-dual", "primal1",
                              "primal2", "mprimal1", "mprimal2",    "dual"};
constexpr std::array kStatuses{"optimal",         "infeasible", "inaccurate",
                               "iteration_limit", "time_limit", "stopped"};
constexpr std::array kStops{"complementarity", "gap"};

template <class Enum, class Names>
Enum choice(const char* option, const std::string& given, const Names& names) {
  const auto found = std::find(names.begin(), names.end(), given);
  if (found != names.end()) return static_cast<Enum>(found - names.begin());
  std::string known;
  for (const char* name : names) known += std::string(known.empty() ? "'" : ", '") + name + "'";
  throw py::value_error(std::string(option) + " is '" + given + "', but must be one of " + known);
}

Options make_options(const std::string& method, double tol, std::optional<Index> max_iter,
                     std::optional<double> time_limit, std::optional<int> threads, bool closest,
                     const std::string& stop, std::optional<double> eps1, std::optional<double> eps2,
                     double gamma, std::optional<double> beta) {
  Options options{choice<Method>("method", method, kMethods),
                  tol,
                  max_iter,
                  time_limit,
                  threads,
                  closest,
                  {choice<AffineScaling::Stop>("stop", stop, kStops), eps1, eps2, gamma, beta},
                  nullptr,
                  nullptr};
  check(options);
  return options;
}

/// Goes to NumPy directly: py::array_t's own constructor allocates twice more, which shows in a tiny solve.
py::object to_array(const std::vector<double>& values) {
  const auto& numpy = py::detail::npy_api::get();
  auto size = static_cast<Py_intptr_t>(values.size());
  auto array = py::reinterpret_steal<py::array>(numpy.PyArray_NewFromDescr_(
      numpy.PyArray_Type_, py::dtype::of<double>().release().ptr(), 1, &size, nullptr, nullptr, 0, nullptr));
  if (!array) throw py::error_already_set();
  std::copy(values.begin(), values.end(), static_cast<double*>(array.mutable_data()));
  return std::move(array);
}

template <class Solve>
py::tuple answer(handle given_options, handle start_x, handle start_u, handle callback, Solve solve) {
  Options options = interruptible(given_options);
  if (!callback.is_none()) {
    options.callback = [callback, thread = PyThreadState_Get()](const Iteration& row) {
      const WithGil held(thread);
      return call_for_truth(callback, py::make_tuple(row.iteration, static_cast<int>(row.phase), row.residual,
                                                     row.objective, row.gap, row.step));
    };
  }
  const Start start{view_vector("start_x", start_x).first, view_vector("start_u", start_u).first};
  Result result;
  without_gil([&] { result = solve(options, start); });
  const int status = static_cast<int>(result.status);
  const py::object x = to_array(std::exchange(result.x, {}));
  const py::object u = to_array(std::exchange(result.u, {}));
  return py::make_tuple(status, x, u, std::move(result));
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
    if (A.is_none()) {
      solver_.set_vectors(view_vectors(vectors), check_signals);
    } else {
      solver_.set_problem({view_vectors(vectors), view_matrix(A).first, distance_}, check_signals);
      A_ = A;
    }
  }

  py::tuple solve(handle options, handle start_x, handle start_u, handle callback) {
    const Turn turn(busy_);
    return answer(options, start_x, start_u, callback,
                  [&](const Options& o, const Start& s) { return solver_.solve(o, s); });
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

void bind_details(py::module_& module) {
  py::class_<Result> details(module, "Details", py::is_final());
  details.def_property_readonly("method", [](const Result& r) { return static_cast<int>(r.method); })
      .def_readonly("iterations", &Result::iterations)
      .def_property_readonly("feasible_at", [](const Result& r) { return r.feasible_at.value_or(-1); })
      .def_readonly("closest_verified", &Result::closest_verified)
      .def_property_readonly("log", [](const Result& r) {
        py::array_t<double> log({static_cast<Index>(r.log.size()), kLogColumns});
        write_log(r.log, log.mutable_data());
        return log;
      });
  for (const auto& field : kScalars) details.def_readonly(field.name, field.member);
  for (const auto& field : kArrays) {
    if (field.member == &Result::x || field.member == &Result::u) continue;
    details.def_property_readonly(field.name, [field](const Result& r) { return to_array(r.*field.member); });
  }
  for (const auto& field : kConflictArrays) {
    details.def_property_readonly(field.name, [field](const Result& r) {
      return r.conflict ? to_array((*r.conflict).*field.member) : py::none();
    });
  }
}

void bind_solvers(py::module_& module) {
  const auto optional = [](const char* name) { return py::arg(name) = py::none(); };
  module.def(
      "solve",
      [](handle A, handle b, handle lb, handle ub, handle w, handle x0, handle row_lb, handle row_ub,
         handle row_w, handle distance, handle options, handle start_x, handle start_u, handle callback) {
        const Problem problem = view_problem(A, {b, lb, ub, w, x0, row_lb, row_ub, row_w}, distance);
        return answer(options, start_x, start_u, callback,
                      [&](const Options& o, const Start& s) { return solve(problem, o, s); });
      },
      py::arg("A"), optional("b"), optional("lb"), optional("ub"), optional("w"), optional("x0"),
      optional("row_lb"), optional("row_ub"), optional("row_w"), optional("distance"), optional("options"),
      optional("start_x"), optional("start_u"), optional("callback"));

  py::class_<HeldSolver>(module, "Solver", py::is_final())
      .def(py::init([](const py::object& A, handle b, handle lb, handle ub, handle w, handle x0,
                       handle row_lb, handle row_ub, handle row_w, handle distance) {
        return std::make_unique<HeldSolver>(A, VectorHandles{b, lb, ub, w, x0, row_lb, row_ub, row_w},
                                            distance);
      }))
      .def("update", [](HeldSolver& solver, const py::object& A, handle b, handle lb, handle ub, handle w,
                        handle x0, handle row_lb, handle row_ub,
                        handle row_w) { solver.update(A, {b, lb, ub, w, x0, row_lb, row_ub, row_w}); })
      .def("solve", &HeldSolver::solve);

  module.def("solve_batch", [](Index count, handle A, handle b, handle lb, handle ub, handle w, handle x0,
                               handle row_lb, handle row_ub, handle row_w, handle distance, handle options,
                               handle start_x, handle start_u, handle progress) {
    if (count < 0) throw py::value_error("count must not be negative");
    const Members members(count, A, {b, lb, ub, w, x0, row_lb, row_ub, row_w}, distance, start_x, start_u);
    return solve_stacked(count, members, interruptible(options), progress);
  });
}

void bind(py::module_& module) {
  using py::literals::operator""_a;
  claim_thread_storage();
  py::register_local_exception_translator(
      [](std::exception_ptr error) {  // NOLINT(performance-unnecessary-value-param)
        try {
          if (error) std::rethrow_exception(error);
        } catch (const OutOfMemory& lack) {
          PyErr_SetString(PyExc_MemoryError, lack.what());
        }
      });
  module.attr("METHODS") = py::tuple(py::cast(kMethods));
  module.attr("STATUSES") = py::tuple(py::cast(kStatuses));
  module.attr("DISTANCES") = py::tuple(py::cast(kDistances));
  const Options defaults;
  py::class_<Options>(module, "Options", py::is_final())
      .def(py::init(&make_options), "method"_a = kMethods[0], "tol"_a = defaults.tol,
           "max_iter"_a = py::none(), "time_limit"_a = py::none(), "threads"_a = py::none(),
           "closest"_a = false, "stop"_a = kStops[0], "eps1"_a = py::none(), "eps2"_a = py::none(),
           "gamma"_a = defaults.affine.gamma, "beta"_a = py::none());
  bind_details(module);
  bind_solvers(module);
  bind_files(module);
  bind_streamed(module);
  module.def("build_info", [] {
    const BuildInfo info = build_info();
    return py::dict("version"_a = info.version, "eigen"_a = info.eigen, "compiler"_a = info.compiler,
                    "isa"_a = info.isa, "available"_a = info.available, "threads"_a = info.threads);
  });
}

}  // namespace
}  // namespace normsol::bindings

PYBIND11_MODULE(_core, module) { normsol::bindings::bind(module); }
