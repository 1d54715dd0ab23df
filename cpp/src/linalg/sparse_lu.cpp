#include "linalg/sparse_lu.hpp"

#include "linalg/buckets.hpp"

namespace normsol {
namespace {

/// A pivot is at least this share of its column's largest entry, in units.
constexpr double kLeastPivot = 0.1;
/// A column that has shrunk to this share of its size depends on the others, for all that doubles can tell.
constexpr double kDependent = 1e-9;

}  // namespace

/// What is left of the columns. The next pivot is in a shortest column, and in the shortest row that it
/// allows.
class SparseLu::Remainder {
 public:
  Remainder(const Equations& equations, const Indices& columns, const Vector& row_size, SparseLu& lu)
      : lu_(lu),
        columns_(columns.size()),
        rows_(equations.rows()),
        waiting_(static_cast<int>(columns.size())) {
    const Matrix& A = *equations.A;
    const Index room = 2 * (A.entries() + length(columns));
    require_memory(static_cast<double>(room) * (2 * sizeof(Item) + sizeof(Link) + sizeof(Operation)),
                   "the factor");
    items_.reserve(2 * room);
    links_.reserve(room);
    for (auto* operations : {&lu.lower_, &lu.upper_}) operations->reserve(room / 2);
    for (Index i = 0; i < equations.rows(); ++i) rows_[i].scale = 1 / std::sqrt(row_size[i]);
    for (int k = 0; k < length(columns); ++k) {
      const int j = columns[k];
      Column& column = columns_[k];
      column.first = length(items_);
      const auto add = [&](int i, double value) {
        if (value == 0) return;
        items_.push_back({i, value});
        link(i, k);
        column.size = std::max(column.size, std::abs(value) * rows_[i].scale);
      };
      if (j >= A.cols()) {
        add(equations.slack_rows[j - A.cols()], -1);
      } else {
        for (int p = A.sparse().starts[j]; p < A.sparse().starts[j + 1]; ++p)
          add(A.sparse().rows[p], A.sparse().values[p]);
      }
      column.room = column.count = static_cast<int>(length(items_) - column.first);
      wait(k);
    }
  }

  /// Leaves in the pivots and in the upper operations the columns' places among the given ones.
  bool eliminate_all(double budget, Pacer& pacer) {
    for (Index left = length(columns_); left > 0; --left) {
      const int k = waiting_.take_least();
      // Columns only grow, as a rule, until they reach the number that are left.
      const double count = std::min<double>(columns_[k].count, static_cast<double>(left));
      if (work_ + square(count) * static_cast<double>(left) / 3 > budget || !choose_pivot(k)) return false;
      const double before = work_;
      eliminate(k);
      pacer.advance(1 + static_cast<Index>(work_ - before));
    }
    return true;
  }

 private:
  struct Item {
    int row;
    double value;
  };
  struct Column {
    Index first = 0;
    int count = 0, room = 0;  ///< a count of 0 if it has been eliminated
    double size = 0;          ///< its largest entry at the start, in units
  };
  struct Row {
    double scale = 0;
    int count = 0, last_link = -1;
    int place = 0;  ///< in the pivot's column, from 1 on; or 0
  };
  struct Link {
    int column, previous;
  };

  void link(int i, int k) {
    links_.push_back({k, std::exchange(rows_[i].last_link, static_cast<int>(links_.size()))});
    ++rows_[i].count;
  }
  void wait(int k) { waiting_.insert(k, std::min(columns_[k].count, static_cast<int>(columns_.size()) - 1)); }

  /// Copies the column, with its pivot first.
  bool choose_pivot(int k) {
    Column& column = columns_[k];
    const auto first = items_.begin() + column.first;
    chosen_.assign(first, first + std::exchange(column.count, 0));
    const auto size_of = [&](const Item& item) { return std::abs(item.value) * rows_[item.row].scale; };
    double most = 0;
    for (const Item& item : chosen_) most = std::max(most, size_of(item));
    if (!(most > kDependent * column.size && most < kInf)) return false;
    double least_cost = kInf;
    Index best = 0;
    for (Index p = 0; p < length(chosen_); ++p) {
      const double share = size_of(chosen_[p]) / most;
      const double cost = share < kLeastPivot ? kInf : rows_[chosen_[p].row].count - share / 2;
      best = cost < least_cost ? p : best;
      least_cost = std::min(least_cost, cost);
    }
    std::swap(chosen_[0], chosen_[best]);
    return true;
  }

  void eliminate(int k) {
    const int i = chosen_[0].row;
    const double inverse = lu_.inverses_[i] = 1 / chosen_[0].value;
    lu_.pivots_[i] = k;
    for (int p = 1; p < length(chosen_); ++p) {
      Row& row = rows_[chosen_[p].row];
      row.place = p;
      --row.count;
      lu_.lower_.push_back({chosen_[p].row, i, chosen_[p].value * inverse});
    }
    met_.assign(chosen_.size(), -1);
    for (int at = rows_[i].last_link; at >= 0; at = links_[at].previous) {
      const int other = links_[at].column;
      if (columns_[other].count > 0) lu_.upper_.push_back({i, other, update(other, i, inverse)});
    }
    for (const Item& item : chosen_) rows_[item.row].place = 0;
  }

  /// Takes row i out of column k, by a multiple of the pivot's column, and returns that multiple.
  double update(int k, int i, double inverse) {
    Column& column = columns_[k];
    const auto most = static_cast<int>(column.count + length(chosen_) - 2);
    if (most > column.room) {
      const Index first = std::exchange(column.first, length(items_));
      items_.resize(column.first + (column.room = 2 * most));
      std::copy_n(items_.begin() + first, column.count, items_.begin() + column.first);
    }
    Item* const items = &items_[column.first];
    Item* const own =
        std::find_if(items, items + column.count, [i](const Item& item) { return item.row == i; });
    const double multiple = own->value * inverse;
    int count = column.count - 1;
    *own = items[count];
    // A row that the pivot's column lacks has the pivot's place, which changes nothing.
    chosen_[0].value = 0;
    for (int p = 0; p < count; ++p) {
      const int place = rows_[items[p].row].place;
      items[p].value -= multiple * chosen_[place].value;
      met_[place] = k;
    }
    for (int p = 1; p < length(chosen_); ++p) {
      if (met_[p] == k) continue;
      items[count++] = {chosen_[p].row, -multiple * chosen_[p].value};
      link(chosen_[p].row, k);
    }
    work_ += static_cast<double>(count + length(chosen_));
    if (count != std::exchange(column.count, count)) {
      waiting_.remove(k);
      wait(k);
    }
    return multiple;
  }

  SparseLu& lu_;
  std::vector<Item> items_;
  std::vector<Column> columns_;
  std::vector<Row> rows_;
  std::vector<Link> links_;  ///< each row's columns, with those that are gone
  Buckets waiting_;
  std::vector<Item> chosen_;
  Indices met_;  ///< the last column that had each row of the pivot's
  double work_ = 0;
};

std::optional<SparseLu> SparseLu::factor(const Equations& equations, const Indices& columns,
                                         const Vector& row_size, double budget, Pacer pacer) {
  SparseLu lu;
  lu.pivots_.assign(equations.rows(), -1);
  lu.inverses_.setOnes(equations.rows());
  // Links are counted in 32 bits, and there is at most one for each entry and each multiplication.
  budget = std::min(budget, 0.5 * kMaxIndex - static_cast<double>(equations.A->entries() + equations.rows()));
  if (!Remainder(equations, columns, row_size, lu).eliminate_all(budget, pacer)) return std::nullopt;
  Indices row_of(columns.size());
  for (int i = 0; i < equations.rows(); ++i) {
    if (lu.pivots_[i] < 0) continue;
    row_of[lu.pivots_[i]] = i;
    lu.pivots_[i] = columns[lu.pivots_[i]];
  }
  for (Operation& operation : lu.upper_) operation.from = row_of[operation.from];
  return lu;
}

void SparseLu::solve(double* v) const {
  for (const Operation& o : lower_) v[o.to] -= o.amount * v[o.from];
  Vector::Map(v, inverses_.size()).array() *= inverses_.array();
  for (auto o = upper_.rbegin(); o != upper_.rend(); ++o) v[o->to] -= o->amount * v[o->from];
}

}  // namespace normsol
