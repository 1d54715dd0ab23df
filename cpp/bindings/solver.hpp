#pragma once

#include "arguments.hpp"

namespace normsol::bindings {

/// Adds the class Solver.
void bind_solver(py::module_& module);

}  // namespace normsol::bindings
