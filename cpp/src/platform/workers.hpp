// Threads that live for one solve. None outlives the call and none is global, so fork is safe.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>

namespace normsol {

/// Called on the calling thread during long work. It throws to end that work.
using Checkpoint = std::function<void()>;

class Workers {
 public:
  /// Calls `begin`, and `end` however the work ends.
  class Scope {
   public:
    Scope(Workers& workers, std::optional<int> limit, Checkpoint checkpoint) : workers_(workers) {
      workers.begin(limit, std::move(checkpoint));
    }
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope() { workers_.end(); }

   private:
    Workers& workers_;
  };

  /// While it lives, there are no checkpoints: for work that must be finished even after a halt.
  class Uninterrupted {
   public:
    explicit Uninterrupted(Workers& workers) : workers_(workers) { held_.swap(workers.checkpoint_); }
    Uninterrupted(const Uninterrupted&) = delete;
    Uninterrupted& operator=(const Uninterrupted&) = delete;
    ~Uninterrupted() { held_.swap(workers_.checkpoint_); }

   private:
    Workers& workers_;
    Checkpoint held_;
  };

  Workers();
  /// Begins, with one thread.
  explicit Workers(Checkpoint checkpoint);
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  ~Workers();

  /// The least of OMP_NUM_THREADS, the processors that this process may use, and the number beyond which our
  /// loops stop gaining.
  static int default_limit();

  void begin(std::optional<int> limit, Checkpoint checkpoint);
  /// Joins the threads. Outside `begin` and `end`, all work runs on the calling thread.
  void end();
  void checkpoint() const {
    if (checkpoint_) checkpoint_();
  }
  [[nodiscard]] const Checkpoint& checkpoint_function() const { return checkpoint_; }

  /// How many threads pay for work that takes one thread about this long. The answer depends on the estimates
  /// given since `begin`, and never on timing.
  int parts(double nanoseconds) { return nanoseconds < 2 * kLeastShare ? 1 : parts_for_long(nanoseconds); }

  /// Runs task(0) here and task(1) to task(parts - 1) on other threads, and rethrows what one throws.
  /// Should a thread fail to start, its part runs here afterwards.
  template <class Task>
  void run(int parts, const Task& task) {
    if (parts == 1) {
      task(0);
    } else {
      run_on_threads(parts, std::cref(task), false);
    }
  }

  /// The same for long work, as task(part, own). `own.checkpoint()` throws once any part has thrown, and on
  /// the calling thread it is also this object's checkpoint, which goes on while that thread waits for the
  /// rest.
  template <class Task>
  void run_with_checkpoints(int parts, const Task& task) {
    if (parts == 1) {
      task(0, *this);
    } else {
      run_together(parts, std::cref(task));
    }
  }

  /// Runs task(part, first, count) on consecutive shares of 0..size.
  template <class Task>
  void share(int parts, std::ptrdiff_t size, const Task& task) {
    run(parts, [&](int part) {
      const std::ptrdiff_t first = size * part / parts;
      task(part, first, size * (part + 1) / parts - first);
    });
  }

  /// Runs task(first, count) on as many shares as pay, where an item takes about a nanosecond or two.
  template <class Task>
  void sweep(std::ptrdiff_t size, const Task& task) {
    share(parts(static_cast<double>(size)), size,
          [&](int, std::ptrdiff_t first, std::ptrdiff_t count) { task(first, count); });
  }

 private:
  /// Nanoseconds of work that repay handing it to a running thread.
  static constexpr double kLeastShare = 15e3;

  int parts_for_long(double nanoseconds);
  void run_on_threads(int parts, const std::function<void(int)>& task, bool checks_while_waiting);
  void run_together(int parts, const std::function<void(int, const Workers&)>& task);

  class Pool;
  std::unique_ptr<Pool> pool_;
  std::optional<int> limit_ = 1;
  double work_ = 0;  ///< nanoseconds that could have been shared so far
  Checkpoint checkpoint_;
};

/// Spaces out the checkpoints of a loop by the work done, so that a short loop has none and reads no clock.
class Pacer {
 public:
  /// A step touches an entry or two, which takes from one to some tens of nanoseconds.
  static constexpr std::ptrdiff_t kSteps = 1U << 18U;

  /// Without workers, there are no checkpoints.
  explicit Pacer(const Workers* workers = nullptr) : workers_(workers) {}

  void advance(std::ptrdiff_t steps) {
    left_ -= steps;
    if (left_ > 0) return;
    left_ = kSteps;
    if (workers_ != nullptr) workers_->checkpoint();
  }

  /// Calls work(first, end) on consecutive pieces of 0..size, where each item takes a step.
  template <class Work>
  void in_pieces(std::ptrdiff_t size, const Work& work) {
    for (std::ptrdiff_t first = 0; first < size; first += kSteps) {
      const std::ptrdiff_t count = std::min(kSteps, size - first);
      work(first, first + count);
      advance(count);
    }
  }

  /// Sets `size` values to zero.
  template <class T>
  void clear(T* values, std::ptrdiff_t size) {
    in_pieces(size, [&](std::ptrdiff_t first, std::ptrdiff_t end) {
      std::fill(values + first, values + end, T{});
    });
  }

  /// Makes a std::vector hold `size` zeros.
  template <class Container>
  void assign_zeros(Container& values, std::ptrdiff_t size) {
    values.clear();
    values.reserve(size);
    in_pieces(size, [&](std::ptrdiff_t, std::ptrdiff_t end) { values.resize(end); });
  }

 private:
  const Workers* workers_;
  std::ptrdiff_t left_ = kSteps;
};

}  // namespace normsol
