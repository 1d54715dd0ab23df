// Spares repeated solves the page faults of a heap that shrinks and grows again.
#pragma once

namespace normsol {

/// Has the allocator keep about this much freed memory, where it would give it back to the system.
void keep_freed_memory(double bytes);

}  // namespace normsol
