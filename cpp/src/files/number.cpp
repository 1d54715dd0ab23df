#include "files/number.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstdlib>

#include "base/text.hpp"

namespace normsol::files {
namespace {

/// The powers of ten that a double holds exactly.
constexpr std::array kPowers{1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                             1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
/// More than any line has digits, so that a larger exponent gives zero or infinity all the same.
constexpr std::int64_t kLargestExponent = 1'000'000'000;
/// The value from which CPLEX and HiGHS take a limit for infinite. Writers use this, 1e30 or 1e100.
constexpr double kInfiniteLimit = 1e20;

Text take_digits(Text& text) {
  std::size_t end = 0;
  while (end < text.size() && is_digit(text[end])) ++end;
  const Text digits = text.substr(0, end);
  text.remove_prefix(end);
  return digits;
}

int take_sign(Text& text) {
  if (text.empty() || (text[0] != '+' && text[0] != '-')) return 1;
  const int sign = text[0] == '-' ? -1 : 1;
  text.remove_prefix(1);
  return sign;
}

std::int64_t take_exponent(Text& text, Text letters) {
  if (text.empty() || !contains(letters, text[0])) return 0;
  Text rest = text.substr(1);
  const int sign = take_sign(rest);
  const Text digits = take_digits(rest);
  if (digits.empty()) return 0;
  text = rest;
  std::int64_t exponent = 0;
  for (const char digit : digits) exponent = std::min(10 * exponent + (digit - '0'), kLargestExponent);
  return sign * exponent;
}

/// The integer whose digits are `whole` and then `fraction`, times 10^exponent.
double scaled(Text whole, Text fraction, std::int64_t exponent) {
  const auto power = static_cast<std::size_t>(std::abs(exponent));
  if (whole.size() + fraction.size() <= std::numeric_limits<double>::digits10 && power < kPowers.size()) {
    // Both operands are exact, so there is one rounding.
    double digits = 0;
    for (const Text part : {whole, fraction}) {
      for (const char digit : part) digits = 10 * digits + (digit - '0');
    }
    return exponent < 0 ? digits / kPowers[power] : digits * kPowers[power];
  }
  // Locales differ in the decimal point, so strtod is given a number that has none.
  std::string plain(whole);
  plain.append(fraction).append("e").append(std::to_string(exponent));
  return std::strtod(plain.c_str(), nullptr);
}

/// As C's printf writes it with %a, after the 0x.
std::optional<double> from_hexadecimal(Text text) {
  const auto take_places = [&] {
    const Text places = text.substr(0, text.find_first_not_of("0123456789abcdefABCDEF"));
    text.remove_prefix(places.size());
    return places;
  };
  std::string plain = "0x" + std::string(take_places());
  Text fraction;
  if (starts_with(text, ".")) {
    text.remove_prefix(1);
    plain += fraction = take_places();
  }
  const std::int64_t exponent = take_exponent(text, "pP") - 4 * static_cast<std::int64_t>(fraction.size());
  if (plain == "0x" || !text.empty()) return std::nullopt;
  return std::strtod((plain + "p" + std::to_string(exponent)).c_str(), nullptr);
}

}  // namespace

std::optional<double> take_number(Text& text, Text exponent_letters) {
  Text rest = text;
  const Text whole = take_digits(rest);
  Text fraction;
  if (starts_with(rest, ".")) {
    rest.remove_prefix(1);
    fraction = take_digits(rest);
  }
  if (whole.empty() && fraction.empty()) return std::nullopt;
  const std::int64_t exponent = take_exponent(rest, exponent_letters);
  text = rest;
  while (!fraction.empty() && fraction.back() == '0') fraction.remove_suffix(1);
  return scaled(whole, fraction, exponent - static_cast<std::int64_t>(fraction.size()));
}

bool is_infinity(Text word) { return is_one_of(word, {"inf", "infinity"}); }

std::optional<double> to_number(Text field) {
  const int sign = take_sign(field);
  if (starts_with(field, "0x") || starts_with(field, "0X")) {
    const std::optional<double> value = from_hexadecimal(field.substr(2));
    return value ? std::optional(sign * *value) : std::nullopt;
  }
  if (const auto value = take_number(field, "eEdD")) {
    return field.empty() ? std::optional(sign * *value) : std::nullopt;
  }
  return is_infinity(field) ? std::optional(sign * kInfinity) : std::nullopt;
}

void refuse_number(Text field) {
  refuse(shown(field), " is not a number",
         contains(field, ',') ? "; write a decimal point, and no separator of thousands" : "");
}

double as_limit(double value) {
  return std::abs(value) < kInfiniteLimit ? value : std::copysign(kInfinity, value);
}

}  // namespace normsol::files
