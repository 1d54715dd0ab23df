#include "linalg/even_columns.hpp"

#include <array>
#include <cstring>

#include "linalg/short_loops.hpp"

namespace normsol {
namespace {

/// Entries that stay in the first-level cache while they are read again.
constexpr Index kSurveyed = 2048;
/// Sums that grow side by side, so that none waits for its last term.
constexpr Index kRun = 4;

/// Calls work(entry), where entry(a) is what a product takes for a.
template <class Work>
void with_entry(Entry kind, const Work& work) {
  if (kind == Entry::plain) work([](double a) { return a; });
  if (kind == Entry::absolute) work([](double a) { return std::abs(a); });
  if (kind == Entry::squared) work([](double a) { return a * a; });
}

}  // namespace

EvenColumns::EvenColumns(const Matrix& A) : A_(A) {
  if (A.is_sparse() && A.cols() > 0 && survey_places()) return;
  length_ = 0;
  survey_values();
}

void EvenColumns::survey_values() {
  const double* values = A_.view().values;
  only_ones_ = A_.entries() == 0 ||
               (values[0] == 1 && std::memcmp(values, values + 1, (A_.entries() - 1) * sizeof(double)) == 0);
  for (Index first = 0; first < A_.entries() && !only_ones_ && !has_signs_; first += kSurveyed)
    has_signs_ = Vector::Map(values + first, std::min(kSurveyed, A_.entries() - first)).minCoeff() < 0;
}

/// The first columns suggest what each place holds, and the rest must agree.
bool EvenColumns::survey_places() {
  const SparseColumns& A = A_.sparse();
  const Index n = A_.cols();
  length_ = A.starts[1];
  int odd = 0;
  for (Index j = 0; j < n; ++j) odd += static_cast<int>(A.count(j) != length_);
  if (odd > 0 || length_ == 0) return false;
  const Index step = 1 + kSurveyed / length_;
  const auto holds_ones = [&](int p) {
    for (Index j = 0; j < n; j += 1 + n / step) {
      if (A.values[j * length_ + p] != 1) return false;
    }
    return true;
  };
  while (first_one_ < length_ && !holds_ones(first_one_)) ++first_one_;
  while (first_one_ + ones_ < length_ && holds_ones(first_one_ + ones_)) ++ones_;
  for (int p = 0; p < length_; ++p) {
    if (p < first_one_ || p >= first_one_ + ones_) full_.push_back(p);
  }
  if (ones_ == 0) return false;
  if (full_.empty()) {
    survey_values();
    return only_ones_;
  }
  only_ones_ = false;
  int negative = 0;
  for (Index first = 0; first < n && odd == 0; first += step) {
    const Index end = std::min(first + step, n) * length_;
    with_count(ones_, [&](auto ones) {
      constexpr std::uint64_t kOne = 0x3FF0000000000000U;
      std::uint64_t differs = 0;
      for (Index at = first * length_ + first_one_; at < end; at += length_) {
        for (int p = 0; p < ones; ++p) {
          std::uint64_t bits = 0;
          std::memcpy(&bits, A.values + at + p, sizeof bits);
          differs |= bits ^ kOne;
        }
      }
      odd += static_cast<int>(differs != 0);
    });
    for (const int p : full_) {
      for (Index at = first * length_ + p; at < end; at += length_) {
        odd += static_cast<int>(A.rows[at] != A.rows[p]);
        negative += static_cast<int>(A.values[at] < 0);
      }
    }
  }
  has_signs_ = negative > 0;
  return odd == 0;
}

void EvenColumns::add_ones(Index first, Index count, const double* x, double* y) const {
  const Index length = length_;
  with_count(ones_, [=, rows = A_.sparse().rows + first * length + first_one_](auto ones) {
    const auto add_from = [&](int p, Index k) {
      for (const double factor = x[k]; p < ones; ++p) y[rows[k * length + p]] += factor;
    };
    Index k = 0;
    // A table's neighbours share their first row, and each sum in memory would wait for the last.
    for (; k + kRun <= count; k += kRun) {
      const int* own = rows + k * length;
      int differs = 0;
      for (Index q = 1; q < kRun; ++q) differs += static_cast<int>(own[q * length] != own[0]);
      if (differs > 0 && k <= kRun) break;
      double total = 0;
      for (Index q = 0; q < kRun; ++q) {
        if (differs == 0) total += x[k + q];
        if (differs > 0) y[own[q * length]] += x[k + q];
        add_from(1, k + q);
      }
      y[own[0]] += total;
    }
    for (; k < count; ++k) add_from(0, k);
  });
}

void EvenColumns::add_columns(Index first, Index count, const double* x, double* y, Entry kind) const {
  if (length_ == 0) return A_.add_columns(first, count, x, y, kind);
  add_ones(first, count, x, y);
  const Index length = length_;
  with_entry(kind, [&](auto entry) {
    for (const int p : full_) {
      const double* values = A_.sparse().values + first * length + p;
      std::array<double, kRun> totals{};
      Index k = 0;
      for (; k + kRun <= count; k += kRun) {
        for (Index q = 0; q < kRun; ++q) totals[q] += entry(values[(k + q) * length]) * x[k + q];
      }
      for (; k < count; ++k) totals[0] += entry(values[k * length]) * x[k];
      y[A_.sparse().rows[p]] += std::accumulate(totals.begin(), totals.end(), 0.0);
    }
  });
}

/// Full rows that come last lie side by side in each column of the triangle, and are added in pairs.
bool EvenColumns::add_products(const int* columns, Index count, const double* factors, double* to,
                               Index ld) const {
  const SparseColumns A = A_.sparse();
  const Index length = length_;
  const Index full = length - ones_;
  if (length == 0 || first_one_ > 0 || (full > 0 && A.rows[ones_] + full - 1 != A.rows[length - 1]))
    return false;
  const Index first_full = full > 0 ? A.rows[ones_] : 0;
  with_count(ones_, [=](auto ones) {
    for (Index k = 0; k < count; ++k) {
      const int* __restrict rows = A.rows + columns[k] * length;
      const double* __restrict values = A.values + columns[k] * length + ones;
      const double factor = factors[k];
      for (int p = 0; p < ones; ++p) {
        double* column = to + rows[p] * ld;
        for (int q = p; q < ones; ++q) column[rows[q]] += factor;
      }
      Index f = 0;
      for (; f + 2 <= full; f += 2) {
        const Eigen::Array2d pair = factor * Eigen::Array2d::Map(values + f);
        double* across = to + first_full + f;
        for (int p = 0; p < ones; ++p) Eigen::Array2d::Map(across + rows[p] * ld) += pair;
        for (Index g = 0; g < f + 2; ++g)
          Eigen::Array2d::Map(across + (first_full + g) * ld) += values[g] * pair;
      }
      if (f == full) continue;
      const double last = factor * values[f];
      double* across = to + first_full + f;
      for (int p = 0; p < ones; ++p) across[rows[p] * ld] += last;
      for (Index g = 0; g < full; ++g) across[(first_full + g) * ld] += values[g] * last;
    }
  });
  return true;
}

void EvenColumns::dot_columns(Index first, Index count, const double* u, double* z, Entry kind) const {
  if (length_ == 0) return A_.dot_columns(first, count, u, z, kind);
  const Index length = length_;
  const SparseColumns& A = A_.sparse();
  with_count(ones_, [=, rows = A.rows + first * length + first_one_](auto ones) {
    for (Index k = 0; k < count; ++k) {
      double total = u[rows[k * length]];
      for (int p = 1; p < ones; ++p) total += u[rows[k * length + p]];
      z[k] = total;
    }
  });
  with_entry(kind, [&](auto entry) {
    // Two places at a time. The last may stand in for its partner, with no factor.
    for (std::size_t f = 0; f < full_.size(); f += 2) {
      const bool paired = f + 1 < full_.size();
      const double* left = A.values + first * length + full_[f];
      const double* right = paired ? A.values + first * length + full_[f + 1] : left;
      const double left_factor = u[A.rows[full_[f]]];
      const double right_factor = paired ? u[A.rows[full_[f + 1]]] : 0;
      for (Index k = 0; k < count; ++k)
        z[k] += entry(left[k * length]) * left_factor + entry(right[k * length]) * right_factor;
    }
  });
}

}  // namespace normsol
