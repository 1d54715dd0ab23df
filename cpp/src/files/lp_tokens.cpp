#include "files/lp_tokens.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "files/number.hpp"

namespace normsol::files {
namespace {

using Kind = Token::Kind;

constexpr bool is_operator(char c) {
  return c == '+' || c == '-' || c == '*' || c == '^' || c == '<' || c == '>' || c == '=' || c == ':';
}

constexpr int depth_change(char c) { return c == '[' || c == '(' ? 1 : c == ']' || c == ')' ? -1 : 0; }

/// Refuses a number that runs on in a way that would make a variable of its end: 13,5 or 1.2.3 or 0.5D+01.
void check_end_of_number(Text whole, Text after) {
  if (after.empty()) return;
  if (after[0] == ',' || after[0] == '.') refuse_number(first_word(whole));
  const Text digits = whole.substr(0, whole.size() - after.size()), rest = first_word(after);
  // In 2.5d+3e the word goes on, and d is a variable.
  if (contains(digits, '.') && rest.size() > 2 && contains("dD", after[0]) && contains("+-", rest[1]) &&
      std::all_of(rest.begin() + 2, rest.end(), is_digit))
    refuse(shown(first_word(whole)), " is ambiguous: write E for an exponent, or a space before a variable");
}

}  // namespace

void refuse_token(const Token& found, const char* expected) {
  refuse("expected ", expected, ", but found ",
         found.is(Kind::line_end) ? "the end of the line" : shown(found.spelling));
}

Token Tokens::take(Kind kind, std::size_t length, double value) {
  const Token token{kind, rest_.substr(0, length), value};
  rest_ = skip_spaces(rest_.substr(length));
  return token;
}

Token Tokens::take() {
  if (rest_.empty()) return {};
  switch (rest_.front()) {
    case '+':
      return take(Kind::sign, 1, 1);
    case '-':
      if (starts_with(rest_, "->")) refuse("'->' makes an indicator constraint, which normsol does not take");
      return take(Kind::sign, 1, -1);
    case '*':
      return take(Kind::times, 1);
    case '^':
      return take(Kind::power, 1);
    case '/':
      return take(Kind::slash, 1);
    case '[':
      return take(Kind::open, 1);
    case ']':
      return take(Kind::close, 1);
    case ':':
      return take(Kind::colon, 1);
    case '<':
    case '>':
    case '=':
      return take_comparison();
    default:
      break;
  }
  Text after = rest_;
  if (const auto value = take_number(after, "eE")) {
    check_end_of_number(rest_, after);
    return take(Kind::number, rest_.size() - after.size(), *value);
  }
  const std::size_t length = name_length();
  return is_infinity(rest_.substr(0, length)) ? take(Kind::number, length, kInfinity)
                                              : take(Kind::name, length);
}

/// Either order means the same, and the formats have no strict inequality: <, <= and =< are one.
Token Tokens::take_comparison() {
  const Text two = rest_.substr(0, 2);
  const bool both = is_one_of(two, {"<=", "=<", ">=", "=>", "=="});
  const Text spelling = both ? two : two.substr(0, 1);
  const Kind kind = contains(spelling, '<')   ? Kind::at_most
                    : contains(spelling, '>') ? Kind::at_least
                                              : Kind::equal;
  return take(kind, spelling.size());
}

/// An index belongs to its name whatever it holds, as in x[-1] or flow(a->b).
std::size_t Tokens::name_length() const {
  std::size_t end = 0;
  int squares = 0, rounds = 0;
  bool has_operator = false;
  for (; end < rest_.size() && !is_space(rest_[end]); ++end) {
    const char c = rest_[end];
    if ((is_operator(c) && squares + rounds == 0) || (c == ']' && squares == 0)) break;
    has_operator |= is_operator(c);
    if (c == '[' || c == ']') squares += depth_change(c);
    if (c == '(' || (c == ')' && rounds > 0)) rounds += depth_change(c);
  }
  const Text name = rest_.substr(0, end);
  if (name.front() == '(' && (has_operator || rounds > 0))
    refuse(shown(name), " is not a name, and parentheses cannot group terms: multiply them out");
  if (squares > 0 || (rounds > 0 && has_operator))
    refuse("the name ", shown(name), " has a bracket that is not closed; a name cannot have spaces");
  return end;
}

std::optional<Text> Tokens::take_label() {
  std::size_t end = 0;
  for (int depth = 0; end < rest_.size() && !is_space(rest_[end]); ++end) {
    if (depth <= 0 && contains(":<=>", rest_[end])) break;
    depth += depth_change(rest_[end]);
  }
  // A bracket that stays open hides no colon.
  if (end > 1 && rest_[end - 1] == ':') --end;
  const Text label = rest_.substr(0, end), after = skip_spaces(rest_.substr(end));
  if (label.empty() || !starts_with(after, ":")) return std::nullopt;
  // MOSEK marks a row that has two limits with two colons.
  rest_ = skip_spaces(after.substr(starts_with(after, "::") ? 2 : 1));
  return label;
}

}  // namespace normsol::files
