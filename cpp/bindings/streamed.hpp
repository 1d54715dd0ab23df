// _core's tables and blocks.
#pragma once

#include <pybind11/pybind11.h>

namespace normsol::bindings {

void bind_streamed(pybind11::module_& module);

}  // namespace normsol::bindings
