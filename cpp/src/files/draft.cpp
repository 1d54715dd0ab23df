#include "files/draft.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace normsol::files {
namespace {

/// A step takes well under a microsecond, so this is a few polls in a tenth of a second.
constexpr std::uint64_t kStepsPerPoll = 1U << 16U;

double finite(double coefficient) {
  if (!std::isfinite(coefficient)) refuse("a coefficient is infinite, or too large for a double");
  return coefficient;
}

void check_name(Text name) {
  if (is_undecoded(name)) refuse("the name ", shown(name), " cannot be decoded");
  if (std::any_of(name.begin(), name.end(), is_control))
    refuse("the name ", shown(name), " has a control character");
}

}  // namespace

void Draft::count_step() {
  if (++steps_ % kStepsPerPoll == 0 && poll) poll();
}

int Draft::column_named(Text name) {
  count_step();
  if (const auto known = column_names_.find(name)) return *known;
  check_name(name);
  columns_.emplace_back();
  return column_names_.add(name);
}

int Draft::add_row(Text name) {
  check_name(name);
  const int row = next_number(model_.row_names.size(), "rows");
  model_.row_names.emplace_back(name);
  model_.row_lb.push_back(-kInfinity);
  model_.row_ub.push_back(kInfinity);
  return row;
}

void Draft::limit_row(int row, double low, double high) {
  if (!(low < kInfinity && high > -kInfinity))
    refuse("row ", shown(model_.row_names[row]), " has an infinite limit that no value can meet");
  model_.row_lb[row] = low;
  model_.row_ub[row] = high;
}

void Draft::set_lb(int column, double value) {
  if (value == kInfinity) refuse(variable(column), " has a lower bound of +infinity");
  columns_[column].lb = {value, line};
}

void Draft::set_ub(int column, double value) {
  if (value == -kInfinity) refuse(variable(column), " has an upper bound of -infinity");
  columns_[column].ub = {value, line};
}

std::optional<int> Draft::open_negative_columns() {
  std::optional<int> first;
  for (std::size_t j = 0; j < columns_.size(); ++j) {
    Column& stated = columns_[j];
    if (stated.lb.line != 0 || stated.ub.value >= 0) continue;
    stated.lb.value = -kInfinity;
    if (!first) first = static_cast<int>(j);
  }
  return first;
}

void Draft::add_entry(int row, int column, double value) {
  next_number(entries_.size(), "coefficients");
  entries_.push_back({row, column, {finite(value), line}});
}

void Draft::add_constant(double value) { constant_ = finite(constant_ + value); }

void Draft::add_cost(int column, double value) {
  Stated& cost = columns_[column].cost;
  if (cost.line != 0 && repeats_ == Repeats::are_ignored)
    return note_repeat(cost.line, line, "the cost of ", variable(column));
  cost = {finite(cost.value + value), line};
}

void Draft::add_product(int first, int second, double value) {
  if (first != second) {
    products_.push_back({std::min(first, second), std::max(first, second), {finite(value), line}});
    return;
  }
  Stated& square = columns_[first].square;
  if (square.line != 0 && repeats_ == Repeats::are_ignored && is_first(Slip::repeated_square))
    note(line, "the square of ", variable(first), " was already given on line ", square.line,
         ". They add up");
  square = {finite(square.value + value), line};
}

void Draft::refuse_discrete(int column, const char* kind) const {
  refuse(variable(column), " is ", kind, ", and normsol takes continuous variables only");
}

void Draft::build_matrix() {
  // A counting sort by column. It leaves each column's end in `ends`.
  std::vector<int> ends(columns_.size() + 1), order(entries_.size());
  for (const Entry& entry : entries_) ++ends[entry.column + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  int place = 0;
  for (const Entry& entry : entries_) order[ends[entry.column]++] = place++;

  model_.rows.reserve(order.size());
  model_.values.reserve(order.size());
  model_.starts.assign(1, 0);
  auto next = order.begin();
  for (std::size_t j = 0; j < columns_.size(); ++j) {
    const auto end = order.begin() + ends[j];
    std::sort(next, end,
              [&](int a, int b) { return std::pair(entries_[a].row, a) < std::pair(entries_[b].row, b); });
    while (next != end) {
      count_step();
      const Entry& first = entries_[*next++];
      double sum = first.coefficient.value;
      for (; next != end && entries_[*next].row == first.row; ++next) {
        const Stated& again = entries_[*next].coefficient;
        const auto subject = [&] {
          return text("the coefficient of ", variable(first.column), " in row ",
                      shown(model_.row_names[first.row]));
        };
        if (repeats_ == Repeats::are_ignored) {
          note_repeat(first.coefficient.line, again.line, subject());
          continue;
        }
        sum += again.value;
        if (!std::isfinite(sum)) refuse_at(again.line, subject(), " is too large for a double");
      }
      if (sum == 0) continue;
      model_.rows.push_back(first.row);
      model_.values.push_back(sum);
    }
    model_.starts.push_back(static_cast<int>(model_.rows.size()));
  }
  entries_.clear();
}

Model Draft::finish() {
  if (columns_.empty()) refuse_at(line, "the file has no variables");
  build_matrix();
  for (const Column& stated : columns_) {
    model_.lb.push_back(stated.lb.value);
    model_.ub.push_back(stated.ub.value);
  }
  build_objective();
  model_.col_names = column_names_.release();
  return std::move(model_);
}

}  // namespace normsol::files
