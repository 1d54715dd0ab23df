// One solve, from Python's arguments to its answer.
#pragma once

#include <algorithm>
#include <utility>

#include "arguments.hpp"
#include "gil.hpp"

namespace normsol::bindings {

/// Goes to NumPy directly: py::array_t's own constructor allocates twice more, which shows in a tiny solve.
inline py::object to_array(const std::vector<double>& values) {
  const auto& numpy = py::detail::npy_api::get();
  auto size = static_cast<Py_intptr_t>(values.size());
  auto array = py::reinterpret_steal<py::array>(numpy.PyArray_NewFromDescr_(
      numpy.PyArray_Type_, py::dtype::of<double>().release().ptr(), 1, &size, nullptr, nullptr, 0, nullptr));
  if (!array) throw py::error_already_set();
  std::copy(values.begin(), values.end(), static_cast<double*>(array.mutable_data()));
  return std::move(array);
}

template <class Solve>
py::tuple answer(py::handle given_options, py::handle start_x, py::handle start_u, py::handle callback,
                 Solve solve) {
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

}  // namespace normsol::bindings
