#include "linalg/even_columns.hpp"

#include "linalg/short_loops.hpp"

namespace normsol {
namespace {

/// Sums that grow side by side, so that none waits for its last term.
constexpr Index kRun = 4;
/// Sums by joint row and row stay in the second-level cache.
constexpr Index kMostAcross = 1U << 14U;

}  // namespace

double EvenColumns::product_cost() const {
  if (!is_even()) return A_.product_cost();
  return static_cast<double>(A_.cols()) *
         (2 + static_cast<double>(groups_.size()) + 0.25 * static_cast<double>(full_.size()));
}

Vector EvenColumns::widen(const Vector& u) const {
  if (u.size() == 0) return u;
  Vector wide(width_);
  wide.head(u.size()) = u;
  for (const Group& group : groups_) {
    if (!group.is_joint()) continue;
    double* joint = wide.data() + group.low;
    joint[0] = 0;
    for (Index p = group.first, known = 1; p < group.end; known *= places_[p++].count) {
      const auto [low, count] = places_[p];
      for (Index k = known - 1; k >= 0; --k) {
        const double earlier = joint[k];
        Vector::Map(joint + k * count, count) = u.segment(low, count).array() + earlier;
      }
    }
  }
  return wide;
}

/// Takes a group's places out of its sums, from the last to the first. Calls visit(p, k, sums) with the sums
/// by the rows of place p, where the earlier places make the number k.
template <class Visit>
void EvenColumns::unfold(const Group& group, double* y, Visit visit) const {
  if (!group.is_joint()) return;
  double* joint = y + group.low;
  for (int p = group.end - 1, left = group.count; p >= group.first; --p) {
    const auto [low, count] = places_[p];
    left /= count;
    for (int k = 0; k < left; ++k) {
      const auto sums = Vector::Map(joint + Index{k} * count, count);
      Vector::Map(y + low, count) += sums;
      visit(p, k, sums);
      joint[k] = sums.sum();
    }
  }
}

void EvenColumns::fold(double* y) const {
  for (const Group& group : groups_) unfold(group, y, [](int, int, const auto&) {});
}

/// Calls visit(row, count, values) for each run of full rows that follow each other, from a column on.
template <class Visit>
void EvenColumns::for_full_runs(Index first, Visit visit) const {
  for (Index f = 0, end = 0; f < length(full_); f = end) {
    const Index row = places_[full_[f]].low;
    while (end < length(full_) && places_[full_[end]].low == row + end - f) ++end;
    visit(row, end - f, full_values_.data() + f * A_.cols() + first);
  }
}

void EvenColumns::add_ones(Index first, Index count, const double* x, double* y) const {
  with_count(static_cast<int>(groups_.size()), [=, rows = codes_ + first * length(groups_)](auto groups) {
    const auto add_from = [&](int g, Index k) {
      for (const double factor = x[k]; g < groups; ++g) y[rows[k * groups + g]] += factor;
    };
    Index k = 0;
    // A table's neighbours share their first row, and each sum in memory would wait for the last.
    for (; k + kRun <= count; k += kRun) {
      const int* own = rows + k * groups;
      int differs = 0;
      for (Index q = 1; q < kRun; ++q) differs += static_cast<int>(own[q * groups] != own[0]);
      if (differs > 0 && k <= kRun) break;
      double total = 0;
      for (Index q = 0; q < kRun; ++q) {
        if (differs == 0) total += x[k + q];
        if (differs > 0) y[own[q * groups]] += x[k + q];
        add_from(1, k + q);
      }
      y[own[0]] += total;
    }
    for (; k < count; ++k) add_from(0, k);
  });
}

void EvenColumns::add_columns(Index first, Index count, const double* x, double* y, Entry kind) const {
  if (!is_even()) return A_.add_columns(first, count, x, y, kind);
  add_ones(first, count, x, y);
  for_full_runs(first, [&](Index row, Index rows, const double* values) {
    kernels().add_transposed(kind, count, rows, values, A_.cols(), x, y + row);
  });
}

void EvenColumns::dot_columns(Index first, Index count, const double* u, double* z, Entry kind) const {
  if (!is_even()) return A_.dot_columns(first, count, u, z, kind);
  with_count(static_cast<int>(groups_.size()), [=, rows = codes_ + first * length(groups_)](auto groups) {
    for (Index k = 0; k < count; ++k) {
      double total = u[rows[k * groups]];
      for (int g = 1; g < groups; ++g) total += u[rows[k * groups + g]];
      z[k] = total;
    }
  });
  for_full_runs(first, [&](Index row, Index rows, const double* values) {
    kernels().add_product(kind, count, rows, values, A_.cols(), u + row, z);
  });
}

/// Sums the products of columns with their transposes by joint rows, and then spreads those over the
/// triangle.
class EvenColumns::Tally {
 public:
  /// For about `count` columns.
  Tally(const EvenColumns& even, Index count, double* to, Index ld)
      : e_(even),
        full_(length(even.full_)),
        to_(to),
        ld_(ld),
        moments_(Eigen::MatrixXd::Zero((full_ + 2) / 2 * 2, even.width_)),
        terms_(Eigen::MatrixXd::Zero(kPanelWidth, moments_.rows())),
        values_(kPanelWidth),
        across_(even.groups_.size()) {
    for (Index g = 0; g + 1 < length(e_.groups_); ++g) {
      const Group& group = e_.groups_[g];
      const Index later = e_.A_.rows() - first_row_after(group);
      if (group.is_joint() && later * group.count <= std::min(kMostAcross, 2 * count))
        across_[g].setZero(later, group.count);
    }
  }

  /// Where `add` expects the factors of its columns, of which there are at most kPanelWidth.
  double* factors() { return terms_.data(); }

  void add(const int* columns, Index count) {
    for (Index g = 0; g + 1 < length(e_.groups_); ++g) add_across(g, columns, count);
    for (Index f = 0; f < full_; ++f) {
      const double* row = e_.full_values_.data() + f * e_.A_.cols();
      for (Index k = 0; k < count; ++k) values_[k] = row[columns[k]];
      const auto values = values_.head(count);
      terms_.col(1 + f).head(count) = terms_.col(0).head(count).cwiseProduct(values);
      for (Index g = 0; g <= f; ++g)
        moments_(1 + g, full_row(f)) += terms_.col(1 + g).head(count).dot(values);
    }
    for (Index s = 0; s < moments_.rows(); s += 2) add_moments(s, columns, count);
  }

  void finish() {
    for (Index g = 0; g < length(across_); ++g) {
      const Group& group = e_.groups_[g];
      for (int number = 0; number < across_[g].cols(); ++number)
        spread(group, group.end, number, first_row_after(group), across_[g].col(number));
    }
    Vector sums = moments_.row(0);
    for (const Group& group : e_.groups_) {
      e_.unfold(group, sums.data(), [&](int p, int number, const auto& some) {
        spread(group, p, number, e_.places_[p].low, some);
      });
    }
    const Index m = e_.A_.rows();
    for (Index i = 0; i < m; ++i) to_[i + i * ld_] += sums[i];
    for (Index f = 0; f < full_; ++f) {
      sums = moments_.row(1 + f);
      e_.fold(sums.data());
      for (Index i = 0, row = full_row(f); i < m; ++i)
        to_[std::min(i, row) * ld_ + std::max(i, row)] += sums[i];
    }
  }

 private:
  [[nodiscard]] Index full_row(Index f) const { return e_.places_[e_.full_[f]].low; }
  [[nodiscard]] Index first_row_after(const Group& group) const { return e_.places_[group.end].low; }

  /// The products of a group's places with those of the later groups.
  void add_across(Index g, const int* columns, Index count) {
    const Group& group = e_.groups_[g];
    const Index size = e_.length_;
    const int* rows = e_.A_.sparse().rows;
    // Column j adds to the sums that begin at to[keys[j * stride] * ld + shift].
    const auto scatter = [=, later = rows + group.end, factors = terms_.data()](
                             double* to, Index ld, Index shift, const int* keys, Index stride, auto places) {
      for (Index k = 0; k < count; ++k) {
        const Index j = columns[k];
        const Index first = keys[j * stride] * ld + shift;
        const double factor = factors[k];
        for (int q = 0; q < places; ++q) to[first + later[j * size + q]] += factor;
      }
    };
    with_count(e_.first_one_ + e_.ones_ - group.end, [&](auto places) {
      if (Eigen::MatrixXd& table = across_[g]; table.size() > 0) {
        return scatter(table.data(), table.rows(), -group.low * table.rows() - first_row_after(group),
                       e_.codes_ + g, length(e_.groups_), places);
      }
      for (int p = group.first; p < group.end; ++p) scatter(to_, ld_, 0, rows + p, size, places);
    });
  }

  /// Two at a time.
  void add_moments(Index s, const int* columns, Index count) {
    with_count(static_cast<int>(e_.groups_.size()), [=, to = moments_.data() + s, stride = moments_.rows(),
                                                     terms = &terms_(0, s), codes = e_.codes_](auto groups) {
      for (Index k = 0; k < count; ++k) {
        const Eigen::Array2d own(terms[k], terms[k + kPanelWidth]);
        const int* rows = codes + Index{columns[k]} * groups;
        for (int g = 0; g < groups; ++g) Eigen::Array2d::Map(to + rows[g] * stride) += own;
      }
    });
  }

  /// Adds sums, from a row on, to the column of each of the group's places before `end`, which make `number`.
  template <class Sums>
  void spread(const Group& group, int end, int number, Index row, const Sums& sums) {
    for (int p = end - 1; p >= group.first; number /= e_.places_[p--].count)
      Vector::Map(to_ + (e_.places_[p].low + number % e_.places_[p].count) * ld_ + row, sums.size()) += sums;
  }

  const EvenColumns& e_;
  Index full_;
  double* to_;
  Index ld_;
  /// By wide row, the sum of the factors, and of those times each full row; and the terms of those sums.
  Eigen::MatrixXd moments_, terms_;
  Vector values_;
  /// For a group, the sum of the factors by later row and joint row; or nothing, where that would not pay.
  std::vector<Eigen::MatrixXd> across_;
};

void EvenColumns::add_products(const int* columns, Index count, const double* d, double* weights, double* to,
                               Index ld, Pacer& pacer) const {
  if (count == 0) return;
  Tally tally(*this, count, to, ld);
  double* factors = tally.factors();
  for (const int* end = columns + count; columns < end; columns += count) {
    count = std::min(kPanelWidth, end - columns);
    for (Index k = 0; k < count; ++k)
      factors[k] = d[columns[k]] - std::exchange(weights[columns[k]], d[columns[k]]);
    tally.add(columns, count);
    pacer.advance(count * triangle(length_));
  }
  tally.finish();
}

}  // namespace normsol
