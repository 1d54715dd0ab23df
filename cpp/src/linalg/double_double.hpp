// Numbers of about 32 digits, as unevaluated sums of two doubles (Dekker, 1971). Only what Eigen's LDLT
// needs.
#pragma once

#include <Eigen/Core>
#include <cmath>

namespace normsol {

struct DoubleDouble {
  double high = 0, low = 0;

  DoubleDouble() = default;
  DoubleDouble(double value) : high(value) {}  // Eigen converts its literals implicitly.

  /// a + b exactly.
  static DoubleDouble sum(double a, double b) {
    DoubleDouble result(a + b);
    const double from_b = result.high - a;
    result.low = (a - (result.high - from_b)) + (b - from_b);
    return result;
  }

  friend DoubleDouble operator+(DoubleDouble a, DoubleDouble b) {
    const DoubleDouble first = sum(a.high, b.high);
    return sum(first.high, first.low + (a.low + b.low));
  }
  friend DoubleDouble operator-(DoubleDouble a) { return sum(-a.high, -a.low); }
  friend DoubleDouble operator-(DoubleDouble a, DoubleDouble b) { return a + -b; }
  friend DoubleDouble operator*(DoubleDouble a, DoubleDouble b) {
    const double first = a.high * b.high;
    return sum(first, std::fma(a.high, b.high, -first) + (a.high * b.low + a.low * b.high));
  }
  friend DoubleDouble operator/(DoubleDouble a, DoubleDouble b) {
    const double first = a.high / b.high;
    return sum(first, (a - b * first).high / b.high);
  }
  friend DoubleDouble sqrt(DoubleDouble a) {
    const double first = std::sqrt(a.high);
    return (a / first + first) * 0.5;
  }
  DoubleDouble& operator+=(DoubleDouble other) { return *this = *this + other; }
  DoubleDouble& operator-=(DoubleDouble other) { return *this = *this - other; }
  DoubleDouble& operator/=(DoubleDouble other) { return *this = *this / other; }
  friend bool operator==(DoubleDouble a, DoubleDouble b) { return a.high == b.high && a.low == b.low; }
  friend bool operator!=(DoubleDouble a, DoubleDouble b) { return !(a == b); }
  friend bool operator<=(DoubleDouble a, DoubleDouble b) { return (a - b).high <= 0; }
};

}  // namespace normsol

template <>
struct Eigen::NumTraits<normsol::DoubleDouble> : Eigen::GenericNumTraits<normsol::DoubleDouble> {};
