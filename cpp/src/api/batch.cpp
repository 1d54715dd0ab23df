// Many problems on several threads, each with an engine of its own.
#include "api/batch.hpp"

#include <atomic>
#include <mutex>

#include "api/set_up.hpp"
#include "base/text.hpp"
#include "engine.hpp"
#include "problem/options.hpp"

namespace normsol {
namespace {

/// The least that a member takes, in nanoseconds, and what each entry of A adds at the least.
constexpr double kMemberCost = 2000;
constexpr double kEntryCost = 10;
/// Threads take members in runs of about this many nanoseconds, so that they seldom share a cache line.
constexpr double kRunCost = 100e3;

using DerivativeWork = std::function<void(Index, Derivative&)>;

bool same_matrix(const MatrixView& a, const MatrixView& b) {
  return a.values == b.values && a.starts == b.starts && a.indices == b.indices && a.layout == b.layout &&
         a.rows == b.rows && a.cols == b.cols;
}

/// Solves one member after another, and keeps what they have in common.
class MemberSolver {
 public:
  MemberSolver(Options options, const Workers& own) : options_(std::move(options)) {
    options_.threads = 1;
    options_.callback = nullptr;
    options_.poll = [&own] { own.checkpoint(); };
  }

  void solve(const Problem& problem, const Start& start, Result& result) {
    const Clock::time_point began = Clock::now();
    const auto set_up = [&](const Checkpoint& checkpoint) { take(problem, checkpoint); };
    if (set_up_in_time(problem, options_, began, result, set_up) && engine_)
      engine_->solve(options_, start, began, result);
  }

  void differentiate(Index member, const Problem& problem, const Start& solution,
                     const DerivativeWork& work) {
    if (!solution.x.given()) return;
    try {
      take(problem, options_.poll).differentiate(problem, solution, 1, options_.poll, [&](Derivative& at) {
        work(member, at);
      });
    } catch (const std::range_error& error) {
      throw std::range_error(text("member ", member, ": ", error.what()));
    }
  }

 private:
  Engine& take(const Problem& problem, const Checkpoint& checkpoint) {
    if (!engine_ || !engine_->suits(problem)) {
      engine_.emplace(problem, checkpoint);
    } else if (same_matrix(held_, problem.A)) {
      engine_->set_vectors(problem, checkpoint);
    } else {
      engine_->set_problem(problem, checkpoint);
    }
    held_ = problem.A;
    // A member's bits must not depend on which members its thread solved before.
    engine_->forget();
    return *engine_;
  }

  Options options_;
  std::optional<Engine> engine_;
  MatrixView held_;
};

class BatchRun {
 public:
  /// Without `work`, the members are solved.
  BatchRun(const Batch& batch, const Options& options, const DerivativeWork& work)
      : batch_(batch), options_(options), work_(work), first_bad_(batch.count) {}

  void run() {
    Problem first;
    Start start;
    batch_.member(0, first, start);
    const Index entries = first.A.starts == nullptr ? first.A.rows * first.A.cols : first.A.stored;
    const double cost = kMemberCost + kEntryCost * static_cast<double>(entries);
    run_length_ = static_cast<Index>(std::max(1.0, kRunCost / cost));
    Workers workers;
    workers.begin(options_.threads, [this] { poll(); });
    const auto parts = static_cast<int>(
        std::min<Index>(workers.parts(cost * static_cast<double>(batch_.count)), batch_.count));
    // A thread that lacks memory leaves it to the others. What it had taken is solved at the end, alone.
    std::vector<Run> left(parts);
    workers.run_with_checkpoints(parts, [&](int part, const Workers& own) {
      const std::exception_ptr lack = solve_members(left[part], own);
      if (lack && parts == 1) std::rethrow_exception(lack);
    });
    workers.end();
    for (Run& rest : left) {
      if (rest.first == rest.end) continue;
      if (const std::exception_ptr lack = solve_members(rest, Workers([this] { poll(); })))
        std::rethrow_exception(lack);
    }
    if (complaint_) std::rethrow_exception(complaint_);
    if (batch_.progress) batch_.progress(batch_.count);
  }

 private:
  struct Run {
    Index first = 0, end = 0;
  };

  /// Solves the members of `run`, and then further runs. If memory runs out, returns that error, and leaves
  /// the members that are still to be solved in `run`.
  std::exception_ptr solve_members(Run& run, const Workers& own) {
    const MemoryShare share(solving_);
    MemberSolver solver(options_, own);
    Problem problem;
    Start start;
    Result result;
    for (Run mine = std::exchange(run, {});; mine = next_run()) {
      for (Index k = mine.first; k < std::min(mine.end, first_bad_.load()); ++k) {
        batch_.member(k, problem, start);
        const auto attempt = [&] {
          work_ ? solver.differentiate(k, problem, start, work_) : solver.solve(problem, start, result);
        };
        try {
          if (std::exception_ptr lack = lack_of_memory_in(attempt)) {
            done_ += k - mine.first;
            run = {k, mine.end};
            return lack;
          }
        } catch (const std::invalid_argument& error) {
          complain(k, error);
          return nullptr;
        }
        if (!work_) batch_.store(k, result);
      }
      if (mine.first >= first_bad_) return nullptr;
      done_ += mine.end - mine.first;
      own.checkpoint();
    }
  }

  Run next_run() {
    const Index first = next_.fetch_add(run_length_);
    return {first, std::min(first + run_length_, batch_.count)};
  }

  void poll() {
    if (Clock::now() - polled_ < kPollInterval) return;
    if (options_.poll) options_.poll();
    if (batch_.progress) batch_.progress(done_);
    polled_ = Clock::now();
  }

  /// Earlier members go on, so the one that is named is the first bad one, whatever the threads' timing.
  void complain(Index member, const std::invalid_argument& error) {
    const std::scoped_lock lock(mutex_);
    if (member >= first_bad_) return;
    first_bad_ = member;
    complaint_ = std::make_exception_ptr(std::invalid_argument(text("member ", member, ": ", error.what())));
  }

  const Batch& batch_;
  const Options& options_;
  const DerivativeWork& work_;
  Index run_length_ = 1;
  std::atomic<Index> next_{0}, done_{0}, first_bad_;
  std::atomic<int> solving_{0};
  Clock::time_point polled_ = Clock::now();
  std::mutex mutex_;
  std::exception_ptr complaint_;
};

void run_batch(const Batch& batch, const Options& options, const DerivativeWork& work) {
  claim_thread_storage();
  check(options);
  if (batch.count < 0) refuse("count is ", batch.count, ", but must not be negative");
  if (batch.count > 0) BatchRun(batch, options, work).run();
}

}  // namespace

void solve_batch(const Batch& batch, const Options& options) { run_batch(batch, options, nullptr); }

void differentiate_batch(const Batch& batch, const Options& options, const DerivativeWork& work) {
  run_batch(batch, options, work);
}

}  // namespace normsol
