#include "platform/heap.hpp"

#include <algorithm>
#include <atomic>
#include <cstdlib>

namespace normsol {

/// The GNU C library keeps twice the largest block that it has ever mapped and unmapped, up to a limit and
/// unless the program has said otherwise. An untouched block costs two system calls, and does no harm
/// elsewhere.
void keep_freed_memory(double bytes) {
  constexpr double kLargestHeeded = 33e6;
  static std::atomic<std::size_t> largest{0};
  const auto block = static_cast<std::size_t>(std::min(bytes / 2, kLargestHeeded));
  if (block <= largest.load(std::memory_order_relaxed)) return;
  largest.store(block, std::memory_order_relaxed);
  void* volatile untouched = std::malloc(block);
  std::free(untouched);
}

}  // namespace normsol
