// Large allocations: refused early when they cannot fit, and aligned for the kernels.
#pragma once

#include <atomic>
#include <cstdlib>
#include <exception>
#include <memory>
#include <new>

#include "normsol/normsol.hpp"

namespace normsol {

/// Throws OutOfMemory, naming `what` and its size, unless this process may still take so much.
/// Linux grants more than it has and then kills the process, so a failed allocation is not warning enough.
void require_memory(double bytes, const char* what);

/// Runs work(), and returns its error if memory was refused or an allocation failed. Other errors pass.
template <class Work>
std::exception_ptr lack_of_memory_in(const Work& work) {
  try {
    work();
    return nullptr;
  } catch (const std::bad_alloc&) {
    return std::current_exception();
  } catch (const OutOfMemory&) {
    return std::current_exception();
  }
}

/// Counts the calling thread among several that solve alike at once. While it lives, `require_memory` on this
/// thread wants room for them all, since what the others were granted shows only once they fill it.
class MemoryShare {
 public:
  explicit MemoryShare(std::atomic<int>& sharers);
  MemoryShare(const MemoryShare&) = delete;
  MemoryShare& operator=(const MemoryShare&) = delete;
  ~MemoryShare();

 private:
  std::atomic<int>& sharers_;
  const std::atomic<int>* outer_;
};

/// Makes the calling thread take its thread-local storage now. A library that is loaded at run time gets it
/// on first use, which may be the throw of std::bad_alloc, and the C library aborts if there is no room then.
void claim_thread_storage();

/// Asks for huge pages within a fresh block, whose page faults otherwise cost as much as several passes over
/// it.
void advise_huge_pages(void* block, std::size_t bytes);

/// Resizes a vector that may be very long, and whose values are not needed.
template <class AnyVector>
void make_room(AnyVector& v, Index size) {
  if (static_cast<Index>(v.size()) == size) return;
  if constexpr (std::is_same_v<AnyVector, std::vector<typename AnyVector::value_type>>) {
    v.reserve(size);
    advise_huge_pages(v.data(), size * sizeof(*v.data()));
    v.resize(size);
  } else {
    v.resize(size);
    advise_huge_pages(v.data(), size * sizeof(*v.data()));
  }
}

/// Numbers that start on a cache line, and are not initialised.
class Buffer {
 public:
  Buffer() = default;
  Buffer(Index size, const char* what);

  [[nodiscard]] double* data() const { return data_; }

 private:
  struct Free {
    void operator()(void* block) const { std::free(block); }
  };
  std::unique_ptr<void, Free> block_;
  double* data_ = nullptr;
};

/// A distance between columns that starts each on a cache line, and spreads them over the cache's sets.
inline Index padded(Index rows) {
  constexpr Index kLine = 8;
  const Index lines = (rows + kLine - 1) / kLine;
  return kLine * (lines % kLine == 0 ? lines + 1 : lines);
}

}  // namespace normsol
