#include "platform/workers.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdlib>
#include <deque>
#include <exception>
#include <mutex>
#include <new>
#include <string>
#include <system_error>
#include <thread>
#include <utility>

#include "platform/compiler.hpp"
#include "platform/memory.hpp"
#include "platform/os.hpp"

namespace normsol {
namespace {

/// The factorisation is a pipeline of panels, and products are bound by memory: more threads mostly wait.
constexpr int kMostByDefault = 8;
/// Nanoseconds of work, in all, that repay starting and joining a thread.
constexpr double kWorkPerThread = 600e3;
/// A sleeping thread is slow to wake, and the next job usually comes within this time.
constexpr std::chrono::microseconds kStayAwake{1000};
/// It looks so many times, which takes some microseconds, before each offer of its processor to other
/// threads.
constexpr int kLooks = 200;
/// The longest that a waiting thread sleeps between checkpoints.
constexpr std::chrono::milliseconds kNap{10};
/// More than a thread's local storage takes, with each of its blocks on a page of its own.
constexpr std::size_t kThreadRoom = std::size_t{64} << 10U;

/// Ends a part because another has thrown.
struct Abandoned : std::exception {};

/// The first of OpenMP's list of counts, if it is a positive number.
std::optional<long> openmp_threads() {
  const std::string value = os::environment_variable("OMP_NUM_THREADS");
  char* end = nullptr;
  const long count = std::strtol(value.c_str(), &end, 10);
  while (*end == ' ' || *end == '\t') ++end;
  if (count > 0 && (*end == '\0' || *end == ',')) return count;
  return std::nullopt;
}

/// A thread that runs one job at a time.
class Worker {
 public:
  /// Returns once the thread has its local storage, which no job can then have taken the last memory from.
  Worker() : thread_([this] { serve(); }) {
    await_busy(false);
    if (has_storage_) return;
    thread_.join();
    throw std::bad_alloc();
  }
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker() {
    start(nullptr, 0);
    thread_.join();
  }

  /// A null task ends the thread.
  void start(const std::function<void(int)>* task, int part) {
    task_ = task;
    part_ = part;
    set_busy(true);
  }

  /// Calls `checkpoint` between naps.
  template <class Check>
  void wait(const Check& checkpoint) {
    if (watch_busy(false)) return;
    while (!sleep_until_busy(false, [&](auto& lock, auto done) { changed_.wait_for(lock, kNap, done); }))
      checkpoint();
  }

  std::exception_ptr finish() {
    await_busy(false);
    return std::exchange(error_, nullptr);
  }

 private:
  void serve() {
    // Not `new`, since this thread cannot throw yet.
    void* volatile room = std::malloc(kThreadRoom);
    const bool has_room = room != nullptr;
    std::free(room);
    if (has_room) claim_thread_storage();
    has_storage_ = has_room;
    set_busy(false);
    if (!has_room) return;
    for (await_busy(true); task_ != nullptr; await_busy(true)) {
      try {
        (*task_)(part_);
      } catch (...) {
        error_ = std::current_exception();
      }
      set_busy(false);
    }
  }

  /// A sleeper counts itself before it looks at the state, so one of the two sees the other.
  void set_busy(bool busy) {
    busy_ = busy;
    if (sleepers_ == 0) return;
    const std::scoped_lock lock(mutex_);
    changed_.notify_all();
  }

  /// Stays awake for a while, and returns whether the state came.
  [[nodiscard]] bool watch_busy(bool busy) const {
    const auto spin = [&] {
      for (int look = 0; look < kLooks && busy_ != busy; ++look) NORMSOL_SPIN();
      return busy_ == busy;
    };
    if (spin()) return true;
    const auto until = std::chrono::steady_clock::now() + kStayAwake;
    for (; !spin(); std::this_thread::yield()) {
      if (std::chrono::steady_clock::now() >= until) return false;
    }
    return true;
  }

  /// Calls sleep(lock, done), and returns whether the state came.
  template <class Sleep>
  bool sleep_until_busy(bool busy, Sleep sleep) {
    std::unique_lock lock(mutex_);
    ++sleepers_;
    sleep(lock, [&] { return busy_ == busy; });
    --sleepers_;
    return busy_ == busy;
  }

  void await_busy(bool busy) {
    if (!watch_busy(busy)) sleep_until_busy(busy, [&](auto& lock, auto done) { changed_.wait(lock, done); });
  }

  const std::function<void(int)>* task_ = nullptr;
  int part_ = 0;
  std::exception_ptr error_;
  bool has_storage_ = false;
  std::atomic<bool> busy_{true};
  std::atomic<int> sleepers_{0};
  std::mutex mutex_;
  std::condition_variable changed_;
  std::thread thread_;
};

}  // namespace

class Workers::Pool {
 public:
  /// Returns how many of the wanted threads there are.
  int grow(int wanted) {
    while (!refused_ && size() < wanted) refused_ = !add();
    return std::min(size(), wanted);
  }
  Worker& operator[](int i) { return workers_[i]; }

  std::atomic<bool> abandoned{false};  ///< whether a part of the present job has thrown

 private:
  [[nodiscard]] int size() const { return static_cast<int>(workers_.size()); }

  bool add() {
    try {
      workers_.emplace_back();
      return true;
    } catch (const std::system_error&) {
      return false;
    } catch (const std::bad_alloc&) {
      return false;
    }
  }

  std::deque<Worker> workers_;
  bool refused_ = false;
};

Workers::Workers() = default;
Workers::Workers(Checkpoint checkpoint) : checkpoint_(std::move(checkpoint)) {}
Workers::~Workers() = default;

int Workers::default_limit() {
  const long most = std::min<long>(kMostByDefault, openmp_threads().value_or(kMostByDefault));
  return most == 1 ? 1 : std::min(static_cast<int>(most), os::processors());
}

void Workers::begin(std::optional<int> limit, Checkpoint checkpoint) {
  limit_ = limit;
  work_ = 0;
  checkpoint_ = std::move(checkpoint);
}

void Workers::end() {
  pool_.reset();
  begin(1, nullptr);
}

int Workers::parts_for_long(double nanoseconds) {
  work_ += nanoseconds;
  if (work_ < 2 * kWorkPerThread) return 1;
  if (!limit_) limit_ = default_limit();
  return static_cast<int>(
      std::min({static_cast<double>(*limit_), nanoseconds / kLeastShare, work_ / kWorkPerThread}));
}

void Workers::run_on_threads(int parts, const std::function<void(int)>& task, bool checks_while_waiting) {
  if (!pool_) pool_ = std::make_unique<Pool>();
  Pool& pool = *pool_;
  const int others = pool.grow(parts - 1);
  pool.abandoned = false;
  for (int i = 0; i < others; ++i) pool[i].start(&task, i + 1);
  std::exception_ptr error;
  try {
    task(0);
    for (int part = others + 1; part < parts; ++part) task(part);
    for (int i = 0; checks_while_waiting && i < others; ++i) pool[i].wait([this] { checkpoint(); });
  } catch (...) {
    error = std::current_exception();
    pool.abandoned = true;
  }
  for (int i = 0; i < others; ++i) {
    const std::exception_ptr theirs = pool[i].finish();
    if (!error) error = theirs;
  }
  if (error) std::rethrow_exception(error);
}

void Workers::run_together(int parts, const std::function<void(int, const Workers&)>& task) {
  const std::thread::id caller = std::this_thread::get_id();
  const auto check = [&] {
    if (pool_->abandoned) throw Abandoned{};
    if (std::this_thread::get_id() == caller) checkpoint();
  };
  const auto run_part = [&](int part) {
    try {
      task(part, Workers(std::cref(check)));
    } catch (const Abandoned&) {
      // The part that threw first says why.
      return;
    } catch (...) {
      pool_->abandoned = true;
      throw;
    }
  };
  run_on_threads(parts, std::cref(run_part), true);
}

}  // namespace normsol
