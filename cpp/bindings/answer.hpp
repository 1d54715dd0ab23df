// One solve, from Python's arguments to its answer.
#pragma once

#include "details.hpp"
#include "gil.hpp"

namespace normsol::bindings {

/// solve(options, start, result) fills the result.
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
  const py::object details = make_details();
  Result& result = result_in(details);
  without_gil([&] { solve(options, start, result); });
  const py::object x = take_array(result.x);
  return py::make_tuple(static_cast<int>(result.status), x, take_array(result.u), details);
}

}  // namespace normsol::bindings
