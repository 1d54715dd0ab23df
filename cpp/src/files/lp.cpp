// The meaning of the sections of an LP file.
#include "files/lp_header.hpp"
#include "files/lp_limits.hpp"
#include "files/reader.hpp"

namespace normsol::files {
namespace {

using Kind = Token::Kind;

class LpReader final : public Reader {
  using Section = LpSection;

 public:
  LpReader() : Reader("LP", "End", Repeats::add_up) {}

 private:
  void parse(Text line) override {
    Tokens tokens(line);
    if (tokens.empty()) return;
    if (ended()) refuse(shown(tokens.rest()), " comes after End");
    take_header(tokens);
    if (tokens.empty()) return;
    switch (header_.section) {
      case Section::none:
        refuse("the file is not in the LP format of CPLEX and Gurobi: it begins with ", shown(tokens.rest()),
               ", not with Minimize or Maximize", is_lp_solve(line) ? "; lp_solve's format is not read" : "");
      case Section::minimise:
      case Section::maximise:
        return read_objective(tokens);
      case Section::constraints:
        return read_constraint(tokens);
      case Section::bounds:
        return read_bound(tokens);
      case Section::discrete:
        refuse_discrete(tokens.take());
      case Section::unsupported:
        refuse("the file has ", header_.holds, ", which normsol does not take");
      case Section::end:
        refuse(shown(tokens.rest()), " comes after End");
    }
  }

  [[nodiscard]] bool ended() const override { return header_.section == Section::end; }

  void conclude() override {
    if (const auto first = draft_.open_negative_columns()) {
      draft_.note(draft_.column(*first).ub.line, draft_.variable(*first),
                  " has a negative upper bound and no lower one, so that is taken as -infinity, not 0");
    }
  }

  static bool is_lp_solve(Text line) {
    const Text start = skip_spaces(line);
    return starts_with(start, "/") || is_one_of(start.substr(0, 4), {"min:", "max:"});
  }

  void take_header(Tokens& tokens) {
    Tokens after = tokens;
    const auto header = take_lp_header(after);
    if (!header || (header->second_word.empty() && is_name(*header, tokens, after))) return;
    const Token keyword{Kind::name,
                        trim(tokens.rest().substr(0, tokens.rest().size() - after.rest().size()))};
    tokens = after;

    end_constraint(keyword.spelling);
    if (bound_ && !bound_->is_whole()) refuse_token(keyword, "the rest of a bound");
    bound_.reset();
    if (objective_) draft_.add_constant(objective_->close(keyword));
    objective_.reset();
    if (header->section == Section::minimise || header->section == Section::maximise) {
      if (has_objective_) refuse(shown(keyword.spelling), " begins a second objective");
      has_objective_ = true;
      draft_.maximise = header->section == Section::maximise;
      objective_.emplace(draft_, std::nullopt);
    }
    header_ = *header;
  }

  /// Whether a line's first word, which is spelt like a keyword, names a row or a variable: "gen <= 5".
  [[nodiscard]] bool is_name(const LpHeader& header, Tokens line, const Tokens& after) const {
    if (header_.section == Section::none) return false;
    const bool inside =
        (constraint_ && !constraint_->may_be_empty_row()) || (objective_ && !objective_->is_whole());
    // No file ends with a variable, and none declares integers between the objective's name and its terms.
    if (after.empty()) {
      if (header.section == Section::discrete && objective_ && objective_->empty()) return true;
      return inside &&
             (header.section == Section::discrete || draft_.column_names().find(line.take().spelling));
    }
    if (inside) return true;
    if (Tokens(after).take_label()) return false;
    const Token next = after.peek();
    if (next.is(Kind::name)) return same_word(next.spelling, "free");
    if (next.is(Kind::number)) return false;
    // A sign may begin the first statement of a section, on the keyword's line.
    const bool has_terms = header.section == Section::constraints && objective_ && !objective_->empty();
    return !next.is(Kind::sign) || !(has_terms || (header.section == Section::bounds && is_bound(after)));
  }

  /// Whether the tokens begin with a number and a comparison.
  static bool is_bound(Tokens tokens) {
    Token token = tokens.take();
    while (token.is(Kind::sign)) token = tokens.take();
    return token.is(Kind::number) && tokens.take().compares();
  }

  /// A variable may be called inf. Where a limit could stand as well, it must be known already, or be
  /// followed by another term.
  Token take_token(Tokens& tokens, bool only_variable, bool only_limit) const {
    Token token = tokens.take();
    if (!token.is(Kind::number) || only_limit || !is_infinity(token.spelling)) return token;
    if (only_variable || tokens.peek().is(Kind::sign) || draft_.column_names().find(token.spelling))
      token.kind = Kind::name;
    return token;
  }

  void read_objective(Tokens& tokens) {
    if (!objective_) return;
    if (objective_->empty() && tokens.take_label()) {
      if (objective_named_) refuse("the objective has a second name; is Subject To missing?");
      objective_named_ = true;
    }
    while (!tokens.empty()) objective_->take(take_token(tokens, true, false));
  }

  void read_constraint(Tokens& tokens) {
    const auto label = tokens.take_label();
    if (label) end_constraint(*label);
    if (constraint_ && constraint_->may_be_empty_row()) {
      refuse("it is unclear whether this line continues the constraint that begins on line ",
             constraint_line_, "; join the two, or give this one a name");
    }
    if (!constraint_) {
      // Taken for a row's name, it would turn the bound that follows into a row.
      if (label && tokens.empty() && same_word(*label, "bounds")) refuse("write Bounds without a colon");
      constraint_line_ = draft_.line;
      // A row that has no name gets the one that HiGHS gives it, so that the two can be compared.
      constraint_.emplace(draft_,
                          label ? std::string(*label) : "HiGHS_R" + std::to_string(draft_.row_count()));
    }
    bool complete = false;
    while (!complete && !tokens.empty()) {
      complete =
          constraint_->take(take_token(tokens, constraint_->has_open_terms(), constraint_->is_on_right()));
    }
    if (!tokens.empty()) refuse_token(tokens.take(), "a new line after the number that ends a constraint");
    if (complete) constraint_.reset();
  }

  /// Deals with a constraint that is still open when a name or a keyword comes.
  void end_constraint(Text next) {
    if (!constraint_) return;
    if (!constraint_->may_be_empty_row()) {
      refuse("the constraint that begins on line ", constraint_line_,
             " must end with a comparison and a number before ", shown(next));
    }
    constraint_->end_as_empty_row();
    constraint_.reset();
  }

  void read_bound(Tokens& tokens) {
    if (!bound_ || (bound_->is_whole() && !tokens.peek().compares())) bound_.emplace(draft_);
    while (!tokens.empty()) {
      const Token token =
          take_token(tokens, bound_->awaits_variable(), !bound_->is_blank() && !bound_->awaits_variable());
      const int known = draft_.column_count();
      bound_->take(token);
      if (draft_.column_count() > known && draft_.is_first(Slip::unused_variable)) {
        draft_.note(draft_.line, "variable ", shown(token.spelling),
                    " has a bound, but is in neither the objective nor a constraint before it");
      }
    }
  }

  [[noreturn]] void refuse_discrete(const Token& token) {
    if (!token.is(Kind::name)) refuse_token(token, "a variable");
    draft_.refuse_discrete(draft_.column_named(token.spelling), header_.holds);
  }

  LpHeader header_;
  std::optional<Sum> objective_;          // while its section is open
  std::optional<Constraint> constraint_;  // until its last number
  std::optional<Bound> bound_;            // the latest, which the next line may continue
  Line constraint_line_ = 0;
  bool has_objective_ = false, objective_named_ = false;
};

}  // namespace

std::unique_ptr<Reader> lp_reader() { return std::make_unique<LpReader>(); }

}  // namespace normsol::files
