// Eigen's approximate minimum degree ordering, with checkpoints.
//
// The ordering is one long function that takes no callback. But for each pivot it calls a helper template
// that is private to the file that includes it, and the version of that helper here advances a Pacer.
#include "linalg/ordering.hpp"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <numeric>

namespace normsol {
namespace {

/// Each neighbour of a pivot has its own list of neighbours scanned, at about this many steps.
constexpr Index kStepsPerNeighbour = 64;

/// A dense node has more than this many times the mean of neighbours.
constexpr Index kTimesMeanDegree = 8;

/// Nodes of ballast for each open one.
constexpr int kBallast = 2;

thread_local Pacer* active_pacer = nullptr;

class ActivePacer {
 public:
  explicit ActivePacer(Pacer& pacer) : outer_(std::exchange(active_pacer, &pacer)) {}
  ActivePacer(const ActivePacer&) = delete;
  ActivePacer& operator=(const ActivePacer&) = delete;
  ~ActivePacer() { active_pacer = outer_; }

 private:
  Pacer* outer_;  ///< a checkpoint may itself solve
};

}  // namespace
}  // namespace normsol

/// Returns a stamp that exceeds those of all the nodes, of which 0 means a dead one. `most` is the greatest
/// number of neighbours that a pivot has had. The ordering adds that much, and then up to `count`, to the
/// stamp.
template <>
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
int Eigen::internal::cs_wclear<int>(int stamp, int most, int* stamps, int count) {
  using namespace normsol;
  if (active_pacer != nullptr) active_pacer->advance(kStepsPerNeighbour * (1 + Index{most}));
  constexpr int kFirstStamp = 2;
  if (stamp >= kFirstStamp && stamp < kMaxIndex - 2 * Index{count}) return stamp;
  std::replace_if(stamps, stamps + count, [](int own) { return own != 0; }, kFirstStamp - 1);
  return kFirstStamp;
}

namespace normsol {

namespace {

/// The list of a node with many neighbours is scanned whenever one of them goes. Returns the degree above
/// which nodes are better left for last: they are far above the mean, and too few to make a large block.
int dense_degree(const Pattern& pattern) {
  const Index entries = length(pattern.rows);
  const auto least = static_cast<int>(std::min(kTimesMeanDegree * entries / pattern.order(), kMaxIndex));
  Indices degrees;
  for (int k = 0; k < pattern.order() - pattern.open; ++k) {
    if (const int degree = pattern.starts[k + 1] - pattern.starts[k]; degree > least)
      degrees.push_back(degree);
  }
  const auto most = static_cast<Index>(std::sqrt(static_cast<double>(entries)) / 4);
  if (length(degrees) <= most) return least;
  std::nth_element(degrees.begin(), degrees.begin() + most, degrees.end(), std::greater<>());
  return degrees[most];
}

}  // namespace

// Eigen's public wrapper would copy and symmetrise the pattern twice more.
//
// The ordering cannot be told to leave nodes for last. So the open ones are joined to a ballast of further
// nodes, which raises their degree above that of any separator that is likely to come before them.
Indices minimum_degree(const Pattern& pattern, Pacer pacer) {
  const int first_open = pattern.order() - pattern.open;
  const int ballast = kBallast * pattern.open;
  const int order = pattern.order() + ballast;
  const Index entries = length(pattern.rows) + Index{ballast} * (ballast + 2 * pattern.open);
  const int most = dense_degree(pattern);
  std::vector<char> is_sparse(order, 1);
  for (int k = 0; k < pattern.order(); ++k) {
    const int degree = pattern.starts[k + 1] - pattern.starts[k] - (k < first_open ? 0 : pattern.open);
    is_sparse[k] = static_cast<char>(degree <= most);
  }
  Eigen::SparseMatrix<signed char, Eigen::ColMajor, int> graph(order, order);
  graph.reserve(entries + entries / 5 + 2 * Index{order});  // the room that the ordering asks for
  graph.resizeNonZeros(entries + 1);
  int* const rows = graph.innerIndexPtr();
  int count = 0;
  // A node without a diagonal entry is what the ordering takes for dense.
  for (int k = 0; k < order; ++k) {
    const int before = count;
    if (k < pattern.order()) {
      for (int p = pattern.starts[k], end = pattern.starts[k + is_sparse[k]]; p < end; ++p)
        count += is_sparse[rows[count] = pattern.rows[p]];
    }
    if (k >= first_open && is_sparse[k] != 0) {
      for (int i = k < pattern.order() ? pattern.order() : first_open; i < order; ++i)
        count += is_sparse[rows[count] = i];
    }
    pacer.advance(1 + count - before);
    graph.outerIndexPtr()[k + 1] = count;
  }
  graph.resizeNonZeros(count);
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> permutation;
  const ActivePacer active(pacer);
  Eigen::internal::minimum_degree_ordering(graph, permutation);
  Indices nodes(pattern.order());
  const auto& found = permutation.indices();
  std::iota(std::copy_if(found.begin(), found.end(), nodes.begin(), [&](int k) { return k < first_open; }),
            nodes.end(), first_open);
  return nodes;
}

}  // namespace normsol
