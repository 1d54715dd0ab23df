// A tiny solve spends a fifth of its time on allocations. So the process keeps the memory of the last one,
// for another of the same shape. Nothing that was computed is kept.
#pragma once

#include "engine.hpp"

namespace normsol {

/// An engine that holds the problem. A long set-up calls `checkpoint`.
std::unique_ptr<Engine> engine_for(const Problem& problem, const Checkpoint& checkpoint);
/// Keeps it if it is tiny.
void put_aside(std::unique_ptr<Engine> engine);

}  // namespace normsol
