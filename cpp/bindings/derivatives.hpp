#pragma once

#include "arguments.hpp"

namespace normsol::bindings {

/// Adds jvp_batch and vjp_batch.
void bind_derivatives(py::module_& module);

}  // namespace normsol::bindings
