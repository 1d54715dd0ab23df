// _core.Details, which holds a Result for Python. To make and free a py::class_ would show in a tiny
// solve, so this type is a plain one, and the memory of the last small Result serves the next.
#pragma once

#include "arguments.hpp"

namespace normsol::bindings {

/// Adds the class Details.
void bind_details(py::module_& module);

/// A new object, whose Result has stale values.
py::object make_details();
Result& result_in(py::handle details);

py::object to_array(const std::vector<double>& values);

/// Moves values to an array. Their memory is freed, unless it is little.
py::object take_array(std::vector<double>& values);

}  // namespace normsol::bindings
