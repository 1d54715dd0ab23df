// normsol._core. python/normsol/_core.pyi describes it.
#include <pybind11/stl.h>

#include <algorithm>

#include "answer.hpp"
#include "api/solve_into.hpp"
#include "batch.hpp"
#include "derivatives.hpp"
#include "files.hpp"
#include "platform/memory.hpp"
#include "problem/options.hpp"
#include "solver.hpp"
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

void bind_solves(py::module_& module) {
  const auto optional = [](const char* name) { return py::arg(name) = py::none(); };
  module.def(
      "solve",
      [](handle A, handle b, handle lb, handle ub, handle w, handle x0, handle row_lb, handle row_ub,
         handle row_w, handle distance, handle options, handle start_x, handle start_u, handle callback) {
        const Problem problem = view_problem(A, {b, lb, ub, w, x0, row_lb, row_ub, row_w}, distance);
        return answer(options, start_x, start_u, callback,
                      [&](const Options& o, const Start& s, Result& r) { solve_into(problem, o, s, r); });
      },
      py::arg("A"), optional("b"), optional("lb"), optional("ub"), optional("w"), optional("x0"),
      optional("row_lb"), optional("row_ub"), optional("row_w"), optional("distance"), optional("options"),
      optional("start_x"), optional("start_u"), optional("callback"));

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
  bind_solves(module);
  bind_solver(module);
  bind_derivatives(module);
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
