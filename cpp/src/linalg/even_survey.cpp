// How EvenColumns finds its places, and packs them.
#include <atomic>
#include <cstring>

#include "linalg/even_columns.hpp"
#include "linalg/short_loops.hpp"
#include "platform/memory.hpp"

namespace normsol {
namespace {

/// Entries that stay in the first-level cache while they are read again.
constexpr Index kSurveyed = 2048;
/// The joint rows of a group stay in that cache too, and cost little to widen and fold beside a product.
constexpr Index kMostJoint = 1024;
constexpr Index kColumnsPerJoint = 4;

bool are_ones(const double* values, Index count) {
  return count == 0 || (values[0] == 1 && std::memcmp(values, values + 1, (count - 1) * sizeof(double)) == 0);
}

bool has_negative(const double* values, Index count) {
  for (Index first = 0; first < count; first += kSurveyed) {
    if (Vector::Map(values + first, std::min(kSurveyed, count - first)).minCoeff() < 0) return true;
  }
  return false;
}

/// Whether so many values are 1 in each of `count` columns.
bool hold_ones(const double* values, Index count, Index length, int ones) {
  constexpr std::uint64_t kOne = 0x3FF0000000000000U;
  std::uint64_t differs = 0;
  with_count(ones, [&](auto places) {
    for (Index at = 0; at < count * length; at += length) {
      for (int p = 0; p < places; ++p) {
        std::uint64_t bits = 0;
        std::memcpy(&bits, values + at + p, sizeof bits);
        differs |= bits ^ kOne;
      }
    }
  });
  return differs == 0;
}

/// The least and the greatest row at each place, of some whole columns.
struct Extremes {
  Extremes() = default;
  Extremes(const int* rows, Index entries, Index length) {
    // Many columns at a time fill the registers.
    const Index stretch = 16 * length;
    Indices lows(stretch, kMaxIndex);
    Indices highs(stretch, 0);
    for (Index first = 0; first < entries; first += stretch) {
      for (Index p = 0, count = std::min(stretch, entries - first); p < count; ++p) {
        lows[p] = std::min(lows[p], rows[first + p]);
        highs[p] = std::max(highs[p], rows[first + p]);
      }
    }
    low = Eigen::ArrayXXi::Map(lows.data(), length, 16).rowwise().minCoeff();
    high = Eigen::ArrayXXi::Map(highs.data(), length, 16).rowwise().maxCoeff();
  }
  Eigen::ArrayXi low, high;
};

}  // namespace

EvenColumns::EvenColumns(const Matrix& A, Workers& workers) : A_(A), width_(A.rows()) {
  only_ones_ = has_only_ones(A);
  if (find_places(workers)) {
    find_groups();
    if (pack(workers)) return;
  }
  length_ = 0;
  width_ = A.rows();
  groups_.clear();
  own_codes_.resize(0);
  full_values_.resize(0);
  has_signs_ = !only_ones_ && has_negative(A.view().values, A.entries());
}

bool EvenColumns::has_only_ones(const Matrix& A) { return are_ones(A.view().values, A.entries()); }

/// A sample of the columns suggests which places hold a 1.
bool EvenColumns::find_places(Workers& workers) {
  const SparseColumns& A = A_.sparse();
  const Index n = A_.cols();
  length_ = A_.column_length();
  if (length_ == 0) return false;
  const auto holds_ones = [&](int p) {
    for (Index j = 0; j < n; j += 1 + n / (1 + kSurveyed / length_)) {
      if (A.values[j * length_ + p] != 1) return false;
    }
    return true;
  };
  while (first_one_ < length_ && !holds_ones(first_one_)) ++first_one_;
  while (first_one_ + ones_ < length_ && holds_ones(first_one_ + ones_)) ++ones_;
  if (ones_ == 0 || (ones_ == length_ && !only_ones_)) return false;

  std::vector<Extremes> shares(workers.parts(static_cast<double>(A_.entries()) / 2));
  workers.share(static_cast<int>(shares.size()), n, [&](int part, Index first, Index count) {
    shares[part] = Extremes(A.rows + first * length_, count * length_, length_);
  });
  for (int p = 0; p < length_; ++p) {
    int low = kMaxIndex;
    int high = 0;
    for (const auto& share : shares) {
      low = std::min(low, share.low[p]);
      high = std::max(high, share.high[p]);
    }
    places_.push_back({low, high - low + 1});
    if (p >= first_one_ && p < first_one_ + ones_) continue;
    if (low < high) return false;
    full_.push_back(p);
  }
  return true;
}

void EvenColumns::find_groups() {
  const Index most = std::min(kMostJoint, A_.cols() / kColumnsPerJoint);
  for (int p = first_one_; p < first_one_ + ones_;) {
    Group group{p, p + 1, places_[p].low, places_[p].count};
    while (group.end < first_one_ + ones_ && Index{group.count} * places_[group.end].count <= most)
      group.count *= places_[group.end++].count;
    if (group.is_joint()) group.low = static_cast<int>(std::exchange(width_, width_ + group.count));
    groups_.push_back(group);
    p = group.end;
  }
}

/// Returns false if a place that seemed to hold ones has another value.
bool EvenColumns::pack(Workers& workers) {
  const SparseColumns& A = A_.sparse();
  const Index n = A_.cols();
  codes_ = A.rows;
  if (length(groups_) == length_) return true;
  require_memory(static_cast<double>(n * (4 * length(groups_) + 8 * length(full_))),
                 "the solver's workspace");
  make_room(own_codes_, n * length(groups_));
  make_room(full_values_, n * length(full_));
  codes_ = own_codes_.data();
  std::atomic<bool> sound{true};
  std::atomic<bool> negative{false};
  const auto pack_some = [&, length = Index{length_}](Index first, Index count) {
    const double* values = A.values + first * length;
    if (!only_ones_ && !hold_ones(values + first_one_, count, length, ones_)) sound = false;
    double* to = full_values_.data() + first;
    for (const int p : full_) {
      for (Index k = 0; k < count; ++k) to[k] = values[k * length + p];
      if (!negative && has_negative(to, count)) negative = true;
      to += n;
    }
    write_codes(first, count);
  };
  const int parts = workers.parts(static_cast<double>(A_.entries()));
  workers.run_with_checkpoints(parts, [&](int part, const Workers& own) {
    Pacer pacer(&own);
    const Index step = 1 + kSurveyed / length_;
    for (Index j = n * part / parts, end = n * (part + 1) / parts; j < end && sound; j += step) {
      pack_some(j, std::min(step, end - j));
      pacer.advance(kSurveyed);
    }
  });
  has_signs_ = negative;
  return sound;
}

void EvenColumns::write_codes(Index first, Index count) {
  const Index stride = length(groups_);
  int* to = own_codes_.data() + first * stride;
  for (const Group& group : groups_) {
    const Place* __restrict places = &places_[group.first];
    const int* rows = A_.sparse().rows + first * length_ + group.first;
    // Sums may wrap, and then come back.
    const auto number = [places](auto digits, auto digit) {
      auto total = static_cast<unsigned>(digit(0));
      for (int p = 1; p < digits; ++p) total = total * places[p].count + digit(p);
      return total;
    };
    with_count(group.end - group.first, [&, length = Index{length_}, codes = to++](auto digits) {
      const unsigned shift = group.low - number(digits, [&](int p) { return places[p].low; });
      for (Index k = 0; k < count; ++k)
        codes[k * stride] =
            static_cast<int>(shift + number(digits, [&](int p) { return rows[k * length + p]; }));
    });
  }
}

}  // namespace normsol
