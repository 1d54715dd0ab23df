// The distances, a register at a time: x(z), its slope, and the objective. This is a part of kernels.cpp, and
// obeys its rules.
#pragma once

#include "linalg/kernels.hpp"
#include "platform/packs.hpp"

namespace normsol {
namespace {

/// The logarithm of 2, in two parts. The first has so few bits that its multiples are exact.
constexpr double kLog2High = 0x1.62e42feep-1;
constexpr double kLog2Low = 0x1.a39ef35793c76p-33;
/// Adding this to a small number k rounds it, and leaves k + 1023 in the low bits.
constexpr double kBias = 0x1p52 + 1023;
constexpr double kLargestDouble = 0x1.fffffffffffffp1023;
/// exp has a normal double for exponents up to this size.
constexpr double kWidestExponent = 708;

/// c[0] + c[1] t + c[2] t^2 ..., as two chains that run side by side.
template <class T, int Count>
NORMSOL_ALWAYS_INLINE T polynomial(T t, const double (&c)[Count]) {
  static_assert(Count % 2 == 0);
  const T squared = t * t;
  T even = all<T>(c[Count - 2]);
  T odd = all<T>(c[Count - 1]);
  NORMSOL_UNROLL(8)
  for (int k = Count - 4; k >= 0; k -= 2) {
    even = multiply_add(even, squared, all<T>(c[k]));
    odd = multiply_add(odd, squared, all<T>(c[k + 1]));
  }
  return multiply_add(odd, t, even);
}

/// 2^k exp(r), with |r| <= log(2) / 2. It is exactly 0 below its range, and stops growing above.
template <class T>
NORMSOL_ALWAYS_INLINE T exponential(T e) {
  static constexpr double kSeries[] = {1. / 2,       1. / 6,        1. / 24,        1. / 120,
                                       1. / 720,     1. / 5040,     1. / 40320,     1. / 362880,
                                       1. / 3628800, 1. / 39916800, 1. / 479001600, 1. / 6227020800};
  const T within = lesser(all<T>(kWidestExponent), greater(all<T>(-kWidestExponent), e));
  const T biased = multiply_add(within, all<T>(1 / (kLog2High + kLog2Low)), all<T>(kBias));
  const T k = biased - all<T>(kBias);
  const T r = multiply_subtract(k, all<T>(kLog2Low), multiply_subtract(k, all<T>(kLog2High), within));
  const T near_one = all<T>(1) + multiply_add(r * r, polynomial(r, kSeries), r);
  return if_less(e, all<T>(-kWidestExponent), T{}, near_one * low_bits_to_exponent(biased));
}

/// Of 2^k f, with f within a factor of sqrt(2) of 1, by the series of atanh((f - 1) / (f + 1)).
/// It is finite at 0, so that g log g is 0 there.
template <class T>
NORMSOL_ALWAYS_INLINE T logarithm(T g) {
  static constexpr double kSeries[] = {2,       2. / 3,  2. / 5,  2. / 7,  2. / 9,
                                       2. / 11, 2. / 13, 2. / 15, 2. / 17, 2. / 19};
  const T within = lesser(all<T>(0x1p1020), greater(all<T>(0x1p-1020), g));
  const T k = exponent_to_low_bits(within * all<T>(1.4142135623730951)) - all<T>(kBias);
  const T f = within * low_bits_to_exponent(all<T>(kBias) - k);
  const T s = (f - all<T>(1)) / (f + all<T>(1));
  return multiply_add(k, all<T>(kLog2High + kLog2Low), s * polynomial(s * s, kSeries));
}

/// g log g - g + 1, given e = log g. Near 1, where that cancels, it takes the series in e.
template <class T>
NORMSOL_ALWAYS_INLINE T divergence(T g, T e) {
  static constexpr double kSeries[] = {1. / 2, 1. / 3, 1. / 8, 1. / 30};
  return if_less(magnitude(e), all<T>(2e-3), e * e * polynomial(e, kSeries),
                 multiply_add(g, e, all<T>(1) - g));
}

template <class T>
NORMSOL_ALWAYS_INLINE T read(const Lane& lane, Index i) {
  return load<T>(lane.at + (static_cast<std::size_t>(i) & lane.mask));
}

/// One variable, or a register of them, at its pull. `cost` is its term of the objective, divided by w.
template <class T>
struct Bent {
  T x, d, variance, cost;
};

template <class T>
struct Variable {
  T x0, lb, ub, gain;  ///< gain = 1 / w

  /// Where x is clipped, its slope is 0. A variable that cannot move has no unit.
  [[nodiscard]] NORMSOL_ALWAYS_INLINE Bent<T> clipped(T t, T slope) const {
    const T x = lesser(ub, greater(lb, t));
    return {x, where_equal(x, t, if_less(lb, ub, slope, T{})), if_less(lb, ub, slope, T{}), T{}};
  }

  template <bool Relative>
  [[nodiscard]] NORMSOL_ALWAYS_INLINE Bent<T> along_line(T z) const {
    const T slope = Relative ? gain * magnitude(x0) : gain;
    Bent<T> at = clipped(multiply_add(slope, z, x0), slope);
    const T move = at.x - x0;
    at.cost = all<T>(0.5) * move * (Relative ? move / greater(magnitude(x0), all<T>(0x1p-1022)) : move);
    return at;
  }

  /// `growth` is exp(e), where e = sign(x0) z / w.
  [[nodiscard]] NORMSOL_ALWAYS_INLINE Bent<T> along_exponential(T e, T growth) const {
    const T t = x0 * growth;
    Bent<T> at = clipped(t, gain * magnitude(t));
    if (any_less(T{}, magnitude(at.x - t))) {
      at.variance = if_less(lb, ub, gain * magnitude(at.x), T{});
      growth = if_less(T{}, magnitude(x0), at.x / x0, T{});
      e = if_less(T{}, magnitude(at.x - t), logarithm(growth), e);
    }
    at.cost = magnitude(x0) * divergence(growth, e);
    return at;
  }

  /// x is found from its nearer bound, and so keeps its digits there.
  [[nodiscard]] NORMSOL_ALWAYS_INLINE Bent<T> along_logistic(T z) const {
    const T one = all<T>(1);
    const T moves = if_less(lb, ub, if_less(T{}, magnitude(x0), gain, T{}), T{});
    const T below = if_less(T{}, moves, x0 - lb, one);
    const T above = if_less(T{}, moves, ub - x0, one);
    const T span = below + above;
    const T rate = magnitude(x0) / below * (span / above);
    const T e = rate * moves * z;
    const T fall = exponential(T{} - magnitude(e));
    // The odds of x are (below p) : (above q), and p and q are its distances to the bounds over those of x0.
    const T p_share = if_less(e, T{}, fall, one);
    const T q_share = if_less(e, T{}, one, fall);
    const T scale = span / multiply_add(below, p_share, above * q_share);
    const T p = p_share * scale;
    const T q = q_share * scale;
    const T x = if_less(below * p, above * q, multiply_add(below, p, lb), multiply_subtract(above, q, ub));
    const T log_scale = logarithm(scale);
    const T cost = multiply_add(below, divergence(p, log_scale + lesser(e, T{})),
                                above * divergence(q, log_scale - greater(e, T{})));
    const T first = moves * magnitude(x0);
    return {lesser(ub, greater(lb, if_less(T{}, magnitude(e), x, x0))), first * p * q,
            greater(first * p * q, first), if_less(T{}, magnitude(e), cost / rate, T{})};
  }
};

/// The last is raking as it usually is: a given growth, one weight, and no bounds.
enum class Growth : std::uint8_t { computed, given, unbounded };

template <Curve C, Growth G, class T>
NORMSOL_ALWAYS_INLINE Bent<T> bend_one(const Bending& b, Index i, T gain) {
  const Variable<T> v{read<T>(b.x0, i), read<T>(b.lb, i), read<T>(b.ub, i), gain};
  const T z = load<T>(b.z + i) + all<T>(b.z_plus);
  if constexpr (C == Curve::logistic) {
    return v.along_logistic(z);
  } else if constexpr (C != Curve::exponential) {
    return v.template along_line<C == Curve::relative_line>(z);
  } else {
    T e = z * gain;
    T growth = G != Growth::computed ? load<T>(b.growth + i) * all<T>(b.growth_times) : T{};
    if (any_less(v.x0, T{})) {
      e = if_less(v.x0, T{}, T{} - e, e);
      if (G != Growth::computed) growth = if_less(v.x0, T{}, all<T>(1) / growth, growth);
    }
    if constexpr (G == Growth::unbounded) {
      const T slope = gain * magnitude(v.x0 * growth);
      return {v.x0 * growth, slope, slope, magnitude(v.x0) * divergence(growth, e)};
    }
    return v.along_exponential(e, G == Growth::given ? growth : exponential(e));
  }
}

template <Curve C, Growth G, Yield Y>
BendingSums bend_along(const Bending& bending) {
  Total objective;
  Total curvature;
  Total free;
  Total of[4];
  const double one_gain = 1 / bending.w.at[0];
  sweep(bending.size, [&, b = bending](Index i, auto zero) NORMSOL_INLINE_LAMBDA {
    using T = decltype(zero);
    const T one = all<T>(1);
    const T w = read<T>(b.w, i);
    const Bent<T> at =
        bend_one<C, G>(b, i, G != Growth::computed || b.w.mask == 0 ? all<T>(one_gain) : one / w);
    const T dz = load<T>(b.dz + i) + all<T>(b.dz_plus);
    const auto add = [&](int k, T value) NORMSOL_INLINE_LAMBDA {
      of[k].add(value);
      if constexpr (Y != Yield::totals) store(b.to[k] + i, load<T>(b.to[k] + i) + value);
    };
    if constexpr (Y == Yield::products) {
      add(0, at.d * dz);
      return;
    } else if constexpr (Y != Yield::values) {
      add(0, at.x);
      if (Y == Yield::totals || any_less(at.x, zero)) add(1, lesser(at.x, zero));
      add(2, at.d);
      if (Y == Yield::totals || b.to[3] != nullptr) add(3, at.variance);
    } else {
      store(b.to[0] + i, at.x);
      store(b.to[1] + i, at.d);
      store(b.to[2] + i, at.variance);
    }
    // An infinite weight has no cost, as its variable stays.
    objective.add_product(lesser(w, all<T>(0x1p1023)), at.cost);
    curvature.add_product(at.d * dz, dz);
    free.add(if_less(zero, at.d, one, zero));
  });
  return {objective.value(),
          curvature.value(),
          free.value(),
          {of[0].value(), of[1].value(), of[2].value(), of[3].value()}};
}

/// The totals of a line whose variables differ only in x0, and all have one pull. They then have one slope.
inline BendingSums total_alike(const Bending& b) {
  const double gain = 1 / b.w.at[0];
  Total squares;
  Total free;
  Total values;
  Total negatives;
  const Lane origins = b.x0;
  const double lb = b.lb.at[0];
  const double ub = b.ub.at[0];
  sweep(b.size, [&, z = b.z_plus](Index i, auto zero) NORMSOL_INLINE_LAMBDA {
    using T = decltype(zero);
    const T x0 = read<T>(origins, i);
    const T t = multiply_add(all<T>(gain), all<T>(z), x0);
    const T x = lesser(all<T>(ub), greater(all<T>(lb), t));
    squares.add_product(x - x0, x - x0);
    free.add(where_equal(x, t, all<T>(1)));
    values.add(x);
    negatives.add(lesser(x, zero));
  });
  const double d = gain * free.value();
  return {0.5 * b.w.at[0] * squares.value(),
          d * b.dz_plus * b.dz_plus,
          free.value(),
          {values.value(), negatives.value(), d, gain * static_cast<double>(b.size)}};
}

template <Curve C, Growth G = Growth::computed>
BendingSums bend_along(const Bending& b) {
  if (b.yield == Yield::values) return bend_along<C, G, Yield::values>(b);
  if constexpr (G == Growth::computed) {
    if (b.yield == Yield::totals) return bend_along<C, G, Yield::totals>(b);
  }
  return b.yield == Yield::sums ? bend_along<C, G, Yield::sums>(b) : bend_along<C, G, Yield::products>(b);
}

inline BendingSums bend(const Bending& b) {
  if (b.curve == Curve::line) {
    const bool alike =
        (b.w.mask | b.lb.mask | b.ub.mask) == 0 && b.lb.at[0] < b.ub.at[0] && b.w.at[0] < 0x1p1023;
    return alike && b.yield == Yield::totals ? total_alike(b) : bend_along<Curve::line>(b);
  }
  if (b.curve == Curve::relative_line) return bend_along<Curve::relative_line>(b);
  if (b.curve == Curve::logistic) return bend_along<Curve::logistic>(b);
  if (b.growth == nullptr) return bend_along<Curve::exponential>(b);
  const bool unbounded = b.lb.mask == 0 && b.ub.mask == 0 && b.lb.at[0] < -0x1p1023 && b.ub.at[0] > 0x1p1023;
  return unbounded ? bend_along<Curve::exponential, Growth::unbounded>(b)
                   : bend_along<Curve::exponential, Growth::given>(b);
}

inline void split_pull(const SolvedVariables& solved, double reach, double* y, double* h, double* g) {
  sweep(solved.count, [=, at = solved](Index j, auto zero) NORMSOL_INLINE_LAMBDA {
    using T = decltype(zero);
    const T x = load<T>(at.x + j);
    const T z = load<T>(at.z + j);
    if (at.w != nullptr) {
      const T w = load<T>(at.w + j);
      store(y + j, if_less(all<T>(kLargestDouble), w, z, w * (x - load<T>(at.x0 + j))));
    }
    const T gradient = load<T>(y + j);
    store(h + j, if_less(all<T>(reach), load<T>(at.ub + j) - x, zero, greater(zero, z - gradient)));
    store(g + j, if_less(all<T>(reach), x - load<T>(at.lb + j), zero, greater(zero, gradient - z)));
  });
}

}  // namespace
}  // namespace normsol
