#include "platform/memory.hpp"

#include <exception>
#include <iomanip>
#include <utility>

#include "base/text.hpp"
#include "platform/os.hpp"

namespace normsol {
namespace {

/// Asking the system takes some hundreds of microseconds, which is lost in filling this many bytes.
constexpr double kWorthAsking = 32e6;
constexpr std::size_t kCacheLine = 64;
constexpr std::size_t kHugePage = std::size_t{2} << 20U;

thread_local const std::atomic<int>* own_sharers = nullptr;

std::string in_units(double bytes) {
  return bytes < 1e9 ? text(std::fixed, std::setprecision(1), bytes / 1e6, " MB")
                     : text(std::fixed, std::setprecision(1), bytes / 1e9, " GB");
}

[[noreturn]] void refuse_memory(double bytes, const char* what) {
  throw OutOfMemory(text(what, " needs ", in_units(bytes), " of memory, and ",
                         in_units(os::available_bytes()), " is available"));
}

}  // namespace

void require_memory(double bytes, const char* what) {
  const double in_all = own_sharers == nullptr ? bytes : bytes * *own_sharers;
  if (in_all > kWorthAsking && in_all > os::available_bytes()) refuse_memory(bytes, what);
}

MemoryShare::MemoryShare(std::atomic<int>& sharers)
    : sharers_(sharers), outer_(std::exchange(own_sharers, &sharers)) {
  ++sharers_;
}

MemoryShare::~MemoryShare() {
  --sharers_;
  own_sharers = outer_;
}

void claim_thread_storage() {
  // One variable of the C++ runtime and one of ours: each library's come in one block.
  [[maybe_unused]] const volatile bool read = std::uncaught_exceptions() > 0;
  [[maybe_unused]] const volatile bool shared = own_sharers != nullptr;
}

void advise_huge_pages(void* block, std::size_t bytes) {
  if (bytes >= 2 * kHugePage && std::align(kHugePage, kHugePage, block, bytes) != nullptr) {
    os::advise_huge_pages(block, bytes / kHugePage * kHugePage);
  }
}

Buffer::Buffer(Index size, const char* what) {
  const double needed = static_cast<double>(size) * sizeof(double);
  require_memory(needed, what);
  const std::size_t bytes = size * sizeof(double);
  const std::size_t alignment = bytes >= 2 * kHugePage ? kHugePage : kCacheLine;
  std::size_t room = bytes + alignment;
  block_.reset(std::malloc(room));
  if (!block_) refuse_memory(needed, what);
  void* first = block_.get();
  data_ = static_cast<double*>(std::align(alignment, bytes, first, room));
  advise_huge_pages(data_, bytes);
}

}  // namespace normsol
