// The meaning of the sections of an MPS or QPS file.
#include <cmath>
#include <utility>

#include "files/mps_header.hpp"
#include "files/mps_record.hpp"
#include "files/reader.hpp"

namespace normsol::files {
namespace {

double number(Text field) {
  const auto value = to_number(field);
  if (!value) refuse_number(field);
  return *value;
}

struct Row {
  enum class Type : std::uint8_t { free, equal, at_most, at_least };
  Type type;
  int number;  ///< in A, which has no free rows
  Stated rhs, range;
};

/// RHS, RANGES and BOUNDS may each hold several named sets of values. The first is the problem's.
struct Sets {
  std::string first;
  bool in_first = true, reported = false;
};

class MpsReader final : public Reader {
  using Section = MpsSection;

 public:
  MpsReader() : Reader("MPS", "ENDATA", Repeats::are_ignored) {}

 private:
  void parse(Text line) override {
    if (skip_spaces(line).empty() || line.front() == '*' || in_second_model_) return;
    if (const auto header = mps_header(line, header_.section)) {
      take_word(line);
      begin(*header, trim(line));
      return;
    }
    const Text data = without_comment(line);
    Text rest = data;
    const Text word = take_word(rest);
    if (word.empty()) return;
    const bool alone = skip_spaces(rest).empty();
    if (alone && data.size() < line.size() && header_.section == Section::columns) {
      column_of(word);  // a comment has taken the place of its coefficients
    } else if (alone && !is_space(line.front()) && header_.section >= Section::rows && !ended()) {
      refuse(shown(word), " is not a section of an MPS file");
    } else {
      read(data);
    }
  }

  [[nodiscard]] bool ended() const override { return header_.section == Section::end; }

  void conclude() override { draft_.open_negative_columns(); }

  void begin(const MpsHeader& header, Text argument) {
    const Section section = header.section;
    if (awaits_value_ && header_.section != Section::sense) refuse(header_.keyword, " has no value");
    if (closed_ && section == Section::rows) {
      draft_.note(draft_.line, "a second model follows ENDATA, and is ignored");
      header_.section = Section::end;
      in_second_model_ = true;
      return;
    }
    if (closed_ && section != Section::name && section != Section::hessian && section != Section::end)
      refuse(header.keyword, " comes after ENDATA, where only a quadratic objective may");
    if (section == Section::rows || section == Section::objective_name) {
      if (has_columns_) refuse(header.keyword, " must come before COLUMNS");
    } else if (section > Section::rows && section < Section::unsupported && !has_rows_) {
      refuse("the file is not in MPS format: ", header.keyword, " comes before ROWS");
    }
    has_rows_ |= section == Section::rows;
    closed_ |= section == Section::end;
    if (section > Section::rows && section < Section::unsupported && !has_columns_) choose_objective();

    header_ = header;
    last_column_.reset();
    awaits_value_ = section == Section::sense || section == Section::objective_name;
    if (section == Section::name || !header.takes_argument) return;
    argument = trim(without_comment(argument));
    if (argument.empty()) return;
    if (awaits_value_) read(argument);
    if (section == Section::hessian && row_names_.at(argument, "row", "ROWS") != objective_)
      header_ = {header.keyword, Section::unsupported, true, "a quadratic constraint"};
  }

  void choose_objective() {
    has_columns_ = true;
    if (!objective_name_.empty()) {
      objective_ = row_names_.find(objective_name_);
      if (!objective_ || rows_[*objective_].type != Row::Type::free)
        refuse("OBJNAME gives ", shown(objective_name_), ", but ROWS has no N row of that name");
    }
    for (std::size_t i = 0; i < rows_.size() && !objective_; ++i) {
      if (rows_[i].type == Row::Type::free) objective_ = static_cast<int>(i);
    }
  }

  /// A word that begins with $ begins a comment, unless it is a name.
  [[nodiscard]] Text without_comment(Text line) const {
    if (!contains(line, '$')) return line;
    Text rest = line;
    for (int words = 0; !skip_spaces(rest).empty(); ++words) {
      const Text word = take_word(rest);
      if (word.front() != '$' || row_names_.find(word) || draft_.column_names().find(word)) continue;
      const std::size_t place = line.size() - rest.size() - word.size();
      if (word.size() > 1 && introduces_name(words) && (words > 0 || !has_blank_name(line))) continue;
      if (words == 0 || !layout_.is_inside_name(line, place)) return line.substr(0, place);
    }
    return line;
  }

  /// Whether a new name may follow that many words, in this section.
  [[nodiscard]] bool introduces_name(int words) const {
    const Section section = header_.section;
    if (section == Section::rows || section == Section::bounds) return words == 1;
    return words == 0 && section >= Section::objective_name && section <= Section::ranges;
  }

  void read(Text line) {
    switch (header_.section) {
      case Section::none:
      case Section::name:
      case Section::end:
        return skip(line);
      case Section::sense:
      case Section::objective_name:
        return read_value(trim(line));
      case Section::rows:
        return read_row(cut(line, Shape::row));
      case Section::columns:
        return read_marker(line) ? void() : read_column(cut(line, Shape::coefficient));
      case Section::rhs:
        return read_limits(cut(line, Shape::vector), rhs_sets_, &Row::rhs);
      case Section::ranges:
        return read_limits(cut(line, Shape::vector), range_sets_, &Row::range);
      case Section::bounds:
        return read_bound(line);
      case Section::hessian:
        return read_products(cut(line, Shape::coefficient));
      case Section::unsupported:
        refuse(header_.keyword, " gives ", header_.holds, ", which normsol does not take");
    }
  }

  Record cut(Text line, Shape shape) { return layout_.cut(line, shape, draft_.line); }

  void skip(Text line) {
    if (first_word(line).front() == '*' || !draft_.is_first(closed_ ? Slip::text_after : Slip::text_before))
      return;
    draft_.note(draft_.line, "the text ", closed_ ? "after ENDATA" : "before ROWS",
                " is ignored: ", shown(trim(line)));
  }

  void read_value(Text value) {
    if (!awaits_value_) refuse("expected a section such as ROWS, but found ", shown(value));
    awaits_value_ = false;
    if (header_.section == Section::objective_name) {
      objective_name_ = value;
      return;
    }
    draft_.maximise = is_one_of(value, {"MAX", "MAXIMIZE", "MAXIMISE", "MAXIMUM"});
    if (!draft_.maximise && !is_one_of(value, {"MIN", "MINIMIZE", "MINIMISE", "MINIMUM"}))
      refuse("OBJSENSE must be MIN or MAX, not ", shown(value));
  }

  void read_row(const Record& record) {
    if (!is_one_of(record.type, {"N", "E", "L", "G"}))
      refuse("a row's type must be N, E, L or G, not ", shown(record.type));
    const Row::Type type = same_word(record.type, "N")   ? Row::Type::free
                           : same_word(record.type, "E") ? Row::Type::equal
                           : same_word(record.type, "L") ? Row::Type::at_most
                                                         : Row::Type::at_least;
    const Row row{type, type == Row::Type::free ? -1 : draft_.add_row(record.name), {}, {}};
    apply_limits(row);
    if (!row_names_.find(record.name)) {
      row_names_.add(record.name);
      rows_.push_back(row);
    } else if (draft_.is_first(Slip::repeated_name)) {
      draft_.note(draft_.line, "two rows have the same name, ", shown(record.name),
                  ". The second stays empty");
    }
  }

  /// A row may be taken out of a model by deleting its line in ROWS, and no other.
  std::optional<int> row_of(Text name) {
    const auto row = row_names_.find(name);
    if (!row && draft_.is_first(Slip::unknown_row))
      draft_.note(draft_.line, row_names_.absence(name, "row", "ROWS"), ". Every such value is ignored");
    return row;
  }

  /// Reads the line if it is a marker, which writers align in many ways.
  bool read_marker(Text line) {
    if (!contains(line, '\'')) return false;
    Text word = take_word(line);
    while (!word.empty() && !same_word(word, "'MARKER'")) word = take_word(line);
    if (word.empty()) return false;
    const Text kind = trim(line);
    in_integers_ = same_word(kind, "'INTORG'");
    if (!in_integers_ && !same_word(kind, "'INTEND'"))
      refuse("a marker must be 'INTORG' or 'INTEND', not ", shown(kind));
    return true;
  }

  [[nodiscard]] int known_column(Text name) const {
    return draft_.column_names().at(name, "column", "COLUMNS");
  }

  /// The column that a line of COLUMNS or of the Hessian is about.
  int column_of(Text name) {
    if (name.empty()) {
      if (!last_column_) refuse("the column's name is blank, and there is none before it to continue");
    } else if (!last_column_ || draft_.column_names()[*last_column_] != name) {
      last_column_ = header_.section == Section::columns ? draft_.column_named(name) : known_column(name);
    }
    return *last_column_;
  }

  void read_column(const Record& record) {
    const int column = column_of(record.name);
    if (in_integers_) draft_.refuse_discrete(column, "integer");
    for (const auto& [key, field] : record.pairs) {
      if (key.empty()) break;
      const auto row = row_of(key);
      const double value = number(field);
      if (!row) continue;
      if (row == objective_) draft_.add_cost(column, value);
      if (rows_[*row].type != Row::Type::free) draft_.add_entry(rows_[*row].number, column, value);
    }
  }

  /// QUADOBJ lists one triangle and QMATRIX both. On the diagonal, which is all that is taken, they agree.
  void read_products(const Record& record) {
    const int column = column_of(record.name);
    for (const auto& [key, field] : record.pairs) {
      if (key.empty()) break;
      const int other = known_column(key);
      draft_.add_product(column, other, number(field));
    }
  }

  /// Whether a line is in the first set. A blank name continues the last line's set.
  bool is_used(Sets& sets, Text name) {
    if (sets.first.empty()) sets.first = name;
    if (!name.empty()) sets.in_first = name == sets.first;
    if (!sets.in_first && !sets.reported) {
      sets.reported = true;
      draft_.note(draft_.line, header_.keyword, " has a second set, ", shown(name), ". Only the first, ",
                  shown(sets.first), ", is used");
    }
    return sets.in_first;
  }

  void read_limits(const Record& record, Sets& sets, Stated Row::* member) {
    const bool used = is_used(sets, record.name);
    for (const auto& [key, field] : record.pairs) {
      if (key.empty()) break;
      const auto index = row_of(key);
      const double value = number(field);
      if (!used || !index) continue;
      Row& row = rows_[*index];
      Stated& stated = row.*member;
      if (stated.line != 0) {
        if (stated.value != value)
          draft_.note_repeat(stated.line, draft_.line, "the value of row ", shown(key), " in ",
                             header_.keyword);
        continue;
      }
      stated = {value, draft_.line};
      // A right-hand side of the objective is its constant, moved across.
      if (index == objective_ && member == &Row::rhs) draft_.add_constant(-value);
      apply_limits(row);
    }
  }

  void apply_limits(const Row& row) {
    if (row.type == Row::Type::free) return;
    const double rhs = as_limit(row.rhs.value), range = as_limit(row.range.value);
    const bool equal = row.type == Row::Type::equal;
    const double width = equal || row.range.line != 0 ? std::abs(range) : kInfinity;
    if (row.type == Row::Type::at_most || (equal && range < 0)) {
      draft_.limit_row(row.number, std::isinf(width) ? -kInfinity : rhs - width, rhs);
    } else {
      draft_.limit_row(row.number, rhs, std::isinf(width) ? kInfinity : rhs + width);
    }
  }

  void read_bound(Text line) {
    const Text type = first_word(line);
    if (!is_one_of(type, {"UP", "LO", "FX", "FR", "MI", "PL", "BV", "UI", "LI", "SC", "SI"}))
      refuse("a bound's type must be UP, LO, FX, FR, MI or PL, not ", shown(type));
    Record record =
        cut(line, is_one_of(type, {"UP", "LO", "FX", "UI", "LI"}) ? Shape::bound : Shape::bare_bound);
    auto& [key, field] = record.pairs[0];
    // "FR x 0" has a needless value and no set, where "FR set x" has a set and no value.
    const Names& columns = draft_.column_names();
    if (field.empty() && !columns.find(key) && columns.find(record.name) && to_number(key))
      field = std::exchange(key, std::exchange(record.name, {}));
    const int column = known_column(key);
    const double value = field.empty() ? 0 : as_limit(number(field));
    if (!is_used(bound_sets_, record.name)) return;

    if (is_one_of(type, {"BV", "UI", "LI", "SI"})) draft_.refuse_discrete(column, "integer");
    if (same_word(type, "SC")) draft_.refuse_discrete(column, "semi-continuous");
    const bool infinite = is_one_of(type, {"FR", "MI", "PL"});
    const bool sets_lb = !is_one_of(type, {"UP", "PL"}), sets_ub = !is_one_of(type, {"LO", "MI"});
    const double lb = infinite ? -kInfinity : value, ub = infinite ? kInfinity : value;
    // A finite bound may narrow an infinite one.
    const auto repeats = [&](const Stated& old, double bound, const char* side) {
      if (old.line == 0 || !std::isfinite(old.value) || old.value == bound) return false;
      draft_.note_repeat(old.line, draft_.line, "the ", side, " bound of ", draft_.variable(column));
      return true;
    };
    const Column& old = draft_.column(column);
    if ((sets_lb && repeats(old.lb, lb, "lower")) || (sets_ub && repeats(old.ub, ub, "upper"))) return;
    if (sets_lb) draft_.set_lb(column, lb);
    if (sets_ub) draft_.set_ub(column, ub);
  }

  MpsHeader header_;
  Layout layout_;
  Names row_names_;
  std::vector<Row> rows_;
  std::string objective_name_;
  std::optional<int> objective_, last_column_;
  Sets rhs_sets_, range_sets_, bound_sets_;
  bool has_rows_ = false, has_columns_ = false, closed_ = false;
  bool awaits_value_ = false, in_integers_ = false;
  bool in_second_model_ = false;
};

}  // namespace

std::unique_ptr<Reader> mps_reader() { return std::make_unique<MpsReader>(); }

}  // namespace normsol::files
