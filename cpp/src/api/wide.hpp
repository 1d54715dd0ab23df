// A short cut for one solve of a problem with far more columns than rows. Sums over the caller's own arrays
// spare the copies that a model makes, which would cost as much as the steps.
#pragma once

#include "methods/monitor.hpp"

namespace normsol {

enum class ShortCut : std::uint8_t { solved, failed, unsuited };

/// Leaves a result only if it is `optimal`. Bad input is left for the usual way to name.
ShortCut solve_if_wide(const Problem& problem, const Options& options, const Start& start,
                       Clock::time_point began, Result& result);

}  // namespace normsol
