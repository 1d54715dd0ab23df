#include "linalg/bit_order.hpp"

#include <array>

#include "linalg/bits.hpp"
#include "linalg/buckets.hpp"
#include "linalg/short_loops.hpp"

namespace normsol {
namespace {

static_assert(kMostBitNodes <= kBits * kBits);

class BitGraph {
 public:
  BitGraph(const Pattern& pattern, Elimination& e)
      : e_(e),
        words_(words_for(pattern.order())),
        rows_(words_ * pattern.order()),
        used_(pattern.order()),
        left_(words_, ~Word{0}),
        clique_(words_ + 1),
        degrees_(pattern.order()),
        waiting_(pattern.order()),
        first_open_(pattern.order() - pattern.open) {
    for (int node = 0; node < pattern.order(); ++node) {
      Word used = 0;
      for (int p = pattern.starts[node], end = pattern.starts[node + 1]; p < end; ++p) {
        const auto other = static_cast<unsigned>(pattern.rows[p]);
        row(node)[other / kBits] |= bit_of(other);
        used |= bit_of(other / kBits);
      }
      used_[node] = used;
      degrees_[node] = pattern.starts[node + 1] - pattern.starts[node] - 1;
      if (node < first_open_) waiting_.insert(node, degrees_[node]);
    }
    for (Indices* of : {&e.original, &e.position, &e.parent, &e.counts}) of->resize(pattern.order());
    ends_.resize(pattern.order());
    neighbours_.resize(length(pattern.rows));
  }

  void eliminate_all() {
    while (done_ < first_open_) eliminate(waiting_.take_least());
    while (done_ < length(degrees_)) append(done_, static_cast<int>(degrees_.size()) - 1 - done_);
    for (int k = 0, first = 0; k < done_; first = ends_[k++]) {
      int parent = e_.counts[k] == 1 ? -1 : first == ends_[k] ? k + 1 : done_;
      for (int p = first; p < ends_[k]; ++p) parent = std::min(parent, e_.position[neighbours_[p]]);
      e_.parent[k] = parent;
    }
  }

 private:
  Word* row(int node) { return rows_.data() + node * words_; }

  void append(int node, int degree) {
    left_[node / kBits] &= ~bit_of(node);
    e_.original[done_] = node;
    e_.position[node] = done_;
    e_.counts[done_] = degree + 1;
    ends_[done_++] = listed_;
  }

  /// Lists the neighbours that are left, and returns how many words hold them.
  Index find_clique(int pivot, int* members) {
    Index pieces = 0;
    std::array<int, kBits> used;  // NOLINT(cppcoreguidelines-pro-type-member-init)
    const int* const end = list_bits({used_[pivot], 0}, used.data());
    for (const int* at = used.data(); at < end; ++at) {
      const Word bits = row(pivot)[*at] & left_[*at];
      clique_[pieces] = {bits, *at};
      pieces += static_cast<Index>(bits != 0);
    }
    for (Index k = 0; k < pieces; ++k) members = list_bits(clique_[k], members);
    return pieces;
  }

  /// Makes the members neighbours of each other, in place of the pivot.
  void join(const int* members, int count, Index pieces) {
    Word used = 0;
    for (Index k = 0; k < pieces; ++k) used |= bit_of(clique_[k].at);
    with_count(static_cast<int>(pieces), [&, clique = clique_.data(), degrees = degrees_.data()](auto size) {
      for (int q = 0; q < count; ++q) {
        Word* const words = row(members[q]);
        int joined = -1;
        for (int k = 0; k < size; ++k) {
          const auto [bits, at] = clique[k];
          joined += count_bits(bits & ~std::exchange(words[at], words[at] | bits));
        }
        used_[members[q]] |= used;
        degrees[members[q]] += joined;
      }
    });
  }

  void eliminate(int pivot) {
    const int degree = degrees_[pivot];
    append(pivot, degree);
    if (listed_ + degree > length(neighbours_)) neighbours_.resize(2 * (Index{listed_} + degree));
    int* members = neighbours_.data() + listed_;
    const Index pieces = find_clique(pivot, members);
    join(members, degree, pieces);
    int kept = 0;
    int size = degree;
    for (int q = 0; q < degree; ++q) {
      const int node = members[kept] = members[q];
      if (node < first_open_) waiting_.remove(node);
      // One that has no neighbour outside the clique can follow at once, and fills nothing.
      if (degrees_[node] < degree && node < first_open_) {
        append(node, --size);
      } else {
        ++kept;
      }
    }
    for (int q = 0; q < size && members[q] < first_open_; ++q)
      waiting_.insert(members[q], degrees_[members[q]] -= degree - size);
    ends_[done_ - 1] = listed_ += size;
  }

  Elimination& e_;
  Index words_;             ///< of a row
  std::vector<Word> rows_;  ///< each with its own bit, and still with those of nodes that are gone
  std::vector<Word> used_;  ///< the words of each row that may have a bit
  std::vector<Word> left_;
  std::vector<PlacedWord> clique_;
  Indices degrees_;
  Buckets waiting_;
  int first_open_;
  Indices neighbours_, ends_;  ///< of the last node of each run that went together
  int done_ = 0, listed_ = 0;
};

}  // namespace

void order_by_bits(const Pattern& pattern, Elimination& e) { BitGraph(pattern, e).eliminate_all(); }

}  // namespace normsol
