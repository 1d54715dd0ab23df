// The statements of an LP file that set limits. They take a token at a time, since a line may break anywhere.
#pragma once

#include "files/lp_sum.hpp"

namespace normsol::files {

/// The limits that comparisons put on a row or a variable.
struct Limits {
  std::optional<double> low, high;

  /// Takes "... comparison value", or "value comparison ..." if `value_first`.
  void take(Token::Kind comparison, double value, bool value_first);
  [[nodiscard]] bool empty() const { return !low && !high; }
};

/// "sum <= number" or "number <= sum <= number", with any comparison.
class Constraint {
 public:
  Constraint(Draft& draft, Text name);

  /// Returns whether the token was the last.
  bool take(const Token& token);
  /// Whether it is "0 >= -1" so far: a row without variables, or else the start of "0 >= -1 x >= -2".
  [[nodiscard]] bool may_be_empty_row() const;
  void end_as_empty_row();
  [[nodiscard]] bool has_open_terms() const { return sum_ && sum_->has_variables(); }
  [[nodiscard]] bool is_on_right() const { return !sum_; }

 private:
  bool take_right_side(const Token& token);
  void end(double right_side);

  Draft& draft_;
  int row_;
  std::optional<Sum> sum_;  // none once the right-hand side has begun
  Limits limits_;
  Token::Kind comparison_ = Token::Kind::equal;
  double constant_ = 0, right_side_ = 1;
};

/// "x free", or x with "number <=" before it, "<= number" after it, or both, with any comparison.
/// A later bound replaces an earlier one, by the format's rule.
class Bound {
 public:
  explicit Bound(Draft& draft) : draft_(draft) {}

  void take(const Token& token);
  /// Whether it could end here.
  [[nodiscard]] bool is_whole() const;
  [[nodiscard]] bool is_blank() const { return next_ == Next::anything; }
  [[nodiscard]] bool awaits_variable() const { return next_ == Next::variable; }

 private:
  enum class Next : std::uint8_t { anything, left, left_comparison, variable, comparison, right, nothing };

  /// Takes a sign or a number into `value_`. Returns whether it was the number.
  bool take_value(const Token& token);
  void apply();

  Draft& draft_;
  Next next_ = Next::anything;
  Limits limits_;
  Token::Kind comparison_ = Token::Kind::equal;
  int column_ = 0;
  double value_ = 1;
};

}  // namespace normsol::files
