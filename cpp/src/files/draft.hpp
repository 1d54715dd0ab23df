// What a file has said so far, in terms that the formats share.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "base/text.hpp"
#include "files/model.hpp"
#include "files/names.hpp"
#include "files/number.hpp"

namespace normsol::files {

/// A line's number, from 1. Zero stands for none.
using Line = std::int64_t;

/// A value, with the line that gave it. That is zero for a default.
struct Stated {
  double value = 0;
  Line line = 0;
};

struct Column {
  Stated lb, ub{kInfinity};
  /// The objective has cost * x + square * x^2 / 2.
  Stated cost, square;
};

struct Entry {
  int row, column;
  Stated coefficient;
};

/// What a second coefficient for the same place means.
enum class Repeats : std::uint8_t { add_up, are_ignored };

/// What is reported at its first case only.
enum class Slip : std::uint8_t {
  text_before,
  text_after,
  unknown_row,
  repeated_name,
  repeated_value,
  repeated_square,
  unused_variable
};

template <class... Parts>
[[noreturn]] void refuse_at(Line line, const Parts&... parts) {
  refuse("line ", line, ": ", parts...);
}

/// Its methods refuse without a line's number, which the reader adds. `finish` gives its own.
class Draft {
 public:
  explicit Draft(Repeats repeats) : repeats_(repeats) {}

  Line line = 0;  ///< the one being read
  bool maximise = false;
  std::function<void()> poll;  ///< as in Reader::poll_with

  [[nodiscard]] const Names& column_names() const { return column_names_; }
  [[nodiscard]] int row_count() const { return static_cast<int>(model_.row_names.size()); }
  [[nodiscard]] int column_count() const { return static_cast<int>(columns_.size()); }
  [[nodiscard]] std::string variable(int column) const { return "variable " + shown(column_names_[column]); }
  Column& column(int number) { return columns_[number]; }

  /// The number of a column, which is added if it is new.
  int column_named(Text name);
  int add_row(Text name);
  void limit_row(int row, double low, double high);
  void set_lb(int column, double value);
  void set_ub(int column, double value);
  /// Takes the default lower bound, 0, from each variable whose upper bound is negative. Returns the first.
  std::optional<int> open_negative_columns();

  void add_entry(int row, int column, double value);
  void add_constant(double value);
  void add_cost(int column, double value);
  /// Adds value * x_first * x_second / 2 to the objective.
  void add_product(int first, int second, double value);

  [[noreturn]] void refuse_discrete(int column, const char* kind) const;
  template <class... Parts>
  void note(Line where, const Parts&... parts) {
    model_.notes.push_back(text("line ", where, ": ", parts...));
  }

  /// Whether this is the slip's first case.
  bool is_first(Slip slip) { return slips_.insert(slip).second; }
  /// Reports that what `parts` name was given on line `first`, and is ignored on line `again`.
  template <class... Parts>
  void note_repeat(Line first, Line again, const Parts&... parts) {
    if (is_first(Slip::repeated_value))
      note(again, parts..., " was already given on line ", first, ". Every such repeat is ignored");
  }

  /// Call it once, last.
  Model finish();

 private:
  void count_step();
  void build_matrix();
  void check_diagonal();
  [[nodiscard]] std::vector<std::optional<double>> fixed_values() const;
  void build_objective();

  Repeats repeats_;
  std::set<Slip> slips_;
  Model model_;
  Names column_names_;
  std::vector<Column> columns_;
  std::deque<Entry> entries_;    // a deque grows without a second copy
  std::vector<Entry> products_;  // of two different variables
  double constant_ = 0;
  std::uint64_t steps_ = 0;
};

}  // namespace normsol::files
