#pragma once

#include "arguments.hpp"

namespace normsol::bindings {

/// Solves the members on threads, and returns each field of their results as one stacked array.
py::dict solve_stacked(Index count, const Members& members, const Options& options, py::handle progress);

}  // namespace normsol::bindings
