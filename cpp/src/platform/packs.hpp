// A vector register of doubles, for the instruction set that the including file is compiled for.
//
// All here has internal linkage, since each version of the kernels needs a copy of its own. Each operation
// also exists for one double, so that the same code serves the end of a loop.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "platform/compiler.hpp"

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define NORMSOL_X86_PACKS
#include <immintrin.h>
#elif defined(__aarch64__) || defined(_M_ARM64)
#define NORMSOL_NEON_PACKS
#include <arm_neon.h>
#endif

namespace normsol {
namespace {

// Each set gives:
//   multiply_add(a, b, c) = c + a b, and multiply_subtract(a, b, c) = c - a b, rounded once if the set can;
//   greater(a, b) and lesser(a, b), which are b if either is NaN;
//   where_equal(a, b, value), which is `value` where a == b and 0 elsewhere;
//   if_less(a, b, yes, no), and any_less(a, b) for whether a < b in any lane;
//   low_bits_to_exponent(a) and exponent_to_low_bits(a), which turn 2^52 + k into 2^(k - 1023), and back.

#if defined(NORMSOL_X86_PACKS)

#if defined(__AVX512F__)
#define NORMSOL_X86(operation) _mm512_##operation##_pd
using Register = __m512d;
constexpr int kRegisters = 32;
#elif defined(__AVX2__)
#define NORMSOL_X86(operation) _mm256_##operation##_pd
using Register = __m256d;
constexpr int kRegisters = 16;
#else
#define NORMSOL_X86(operation) _mm_##operation##_pd
using Register = __m128d;
constexpr int kRegisters = 16;
#endif

struct Pack {
  Register lanes;
};

inline Pack spread(double value) { return {NORMSOL_X86(set1)(value)}; }
inline Pack load_pack(const double* from) { return {NORMSOL_X86(loadu)(from)}; }
inline void store(double* to, Pack a) { NORMSOL_X86(storeu)(to, a.lanes); }
inline Pack operator+(Pack a, Pack b) { return {NORMSOL_X86(add)(a.lanes, b.lanes)}; }
inline Pack operator-(Pack a, Pack b) { return {NORMSOL_X86(sub)(a.lanes, b.lanes)}; }
inline Pack operator*(Pack a, Pack b) { return {NORMSOL_X86(mul)(a.lanes, b.lanes)}; }
inline Pack operator/(Pack a, Pack b) { return {NORMSOL_X86(div)(a.lanes, b.lanes)}; }
inline Pack magnitude(Pack a) { return {NORMSOL_X86(andnot)(spread(-0.0).lanes, a.lanes)}; }

#if defined(__AVX2__)
inline Pack multiply_add(Pack a, Pack b, Pack c) { return {NORMSOL_X86(fmadd)(a.lanes, b.lanes, c.lanes)}; }
inline Pack multiply_subtract(Pack a, Pack b, Pack c) {
  return {NORMSOL_X86(fnmadd)(a.lanes, b.lanes, c.lanes)};
}
#else
inline Pack multiply_add(Pack a, Pack b, Pack c) { return c + a * b; }
inline Pack multiply_subtract(Pack a, Pack b, Pack c) { return c - a * b; }
#endif

#if defined(__AVX512F__)
// GCC warns of uninitialised values within the forms that have no mask.
constexpr __mmask8 kAllLanes = 0xff;
inline Pack greater(Pack a, Pack b) { return {_mm512_maskz_max_pd(kAllLanes, a.lanes, b.lanes)}; }
inline Pack lesser(Pack a, Pack b) { return {_mm512_maskz_min_pd(kAllLanes, a.lanes, b.lanes)}; }
inline Pack where_equal(Pack a, Pack b, Pack value) {
  return {_mm512_maskz_mov_pd(_mm512_cmp_pd_mask(a.lanes, b.lanes, _CMP_EQ_OQ), value.lanes)};
}
inline Pack if_less(Pack a, Pack b, Pack yes, Pack no) {
  return {_mm512_mask_blend_pd(_mm512_cmp_pd_mask(a.lanes, b.lanes, _CMP_LT_OQ), no.lanes, yes.lanes)};
}
inline bool any_less(Pack a, Pack b) { return _mm512_cmp_pd_mask(a.lanes, b.lanes, _CMP_LT_OQ) != 0; }
inline Pack low_bits_to_exponent(Pack a) {
  return {_mm512_castsi512_pd(_mm512_maskz_slli_epi64(kAllLanes, _mm512_castpd_si512(a.lanes), 52))};
}
inline Pack exponent_to_low_bits(Pack a) {
  const __m512i bits = _mm512_maskz_srli_epi64(kAllLanes, _mm512_castpd_si512(a.lanes), 52);
  return {_mm512_or_pd(_mm512_castsi512_pd(bits), spread(0x1p52).lanes)};
}
#else
inline Pack greater(Pack a, Pack b) { return {NORMSOL_X86(max)(a.lanes, b.lanes)}; }
inline Pack lesser(Pack a, Pack b) { return {NORMSOL_X86(min)(a.lanes, b.lanes)}; }
#if defined(__AVX2__)
inline Pack where_equal(Pack a, Pack b, Pack value) {
  return {_mm256_and_pd(_mm256_cmp_pd(a.lanes, b.lanes, _CMP_EQ_OQ), value.lanes)};
}
inline Pack if_less(Pack a, Pack b, Pack yes, Pack no) {
  return {_mm256_blendv_pd(no.lanes, yes.lanes, _mm256_cmp_pd(a.lanes, b.lanes, _CMP_LT_OQ))};
}
inline bool any_less(Pack a, Pack b) {
  return _mm256_movemask_pd(_mm256_cmp_pd(a.lanes, b.lanes, _CMP_LT_OQ)) != 0;
}
inline Pack low_bits_to_exponent(Pack a) {
  return {_mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(a.lanes), 52))};
}
inline Pack exponent_to_low_bits(Pack a) {
  const __m256i bits = _mm256_srli_epi64(_mm256_castpd_si256(a.lanes), 52);
  return {_mm256_or_pd(_mm256_castsi256_pd(bits), spread(0x1p52).lanes)};
}
#else
inline Pack where_equal(Pack a, Pack b, Pack value) {
  return {_mm_and_pd(_mm_cmpeq_pd(a.lanes, b.lanes), value.lanes)};
}
inline Pack if_less(Pack a, Pack b, Pack yes, Pack no) {
  const __m128d less = _mm_cmplt_pd(a.lanes, b.lanes);
  return {_mm_or_pd(_mm_and_pd(less, yes.lanes), _mm_andnot_pd(less, no.lanes))};
}
inline bool any_less(Pack a, Pack b) { return _mm_movemask_pd(_mm_cmplt_pd(a.lanes, b.lanes)) != 0; }
inline Pack low_bits_to_exponent(Pack a) {
  return {_mm_castsi128_pd(_mm_slli_epi64(_mm_castpd_si128(a.lanes), 52))};
}
inline Pack exponent_to_low_bits(Pack a) {
  return {_mm_or_pd(_mm_castsi128_pd(_mm_srli_epi64(_mm_castpd_si128(a.lanes), 52)), spread(0x1p52).lanes)};
}
#endif
#endif

#elif defined(NORMSOL_NEON_PACKS)

constexpr int kRegisters = 32;

struct Pack {
  float64x2_t lanes;
};

inline Pack spread(double value) { return {vdupq_n_f64(value)}; }
inline Pack load_pack(const double* from) { return {vld1q_f64(from)}; }
inline void store(double* to, Pack a) { vst1q_f64(to, a.lanes); }
inline Pack operator+(Pack a, Pack b) { return {vaddq_f64(a.lanes, b.lanes)}; }
inline Pack operator-(Pack a, Pack b) { return {vsubq_f64(a.lanes, b.lanes)}; }
inline Pack operator*(Pack a, Pack b) { return {vmulq_f64(a.lanes, b.lanes)}; }
inline Pack operator/(Pack a, Pack b) { return {vdivq_f64(a.lanes, b.lanes)}; }
inline Pack magnitude(Pack a) { return {vabsq_f64(a.lanes)}; }
inline Pack multiply_add(Pack a, Pack b, Pack c) { return {vfmaq_f64(c.lanes, a.lanes, b.lanes)}; }
inline Pack multiply_subtract(Pack a, Pack b, Pack c) { return {vfmsq_f64(c.lanes, a.lanes, b.lanes)}; }
inline Pack greater(Pack a, Pack b) { return {vbslq_f64(vcgtq_f64(a.lanes, b.lanes), a.lanes, b.lanes)}; }
inline Pack lesser(Pack a, Pack b) { return {vbslq_f64(vcltq_f64(a.lanes, b.lanes), a.lanes, b.lanes)}; }
inline Pack where_equal(Pack a, Pack b, Pack value) {
  return {vbslq_f64(vceqq_f64(a.lanes, b.lanes), value.lanes, vdupq_n_f64(0))};
}
inline Pack if_less(Pack a, Pack b, Pack yes, Pack no) {
  return {vbslq_f64(vcltq_f64(a.lanes, b.lanes), yes.lanes, no.lanes)};
}
inline bool any_less(Pack a, Pack b) {
  return vmaxvq_u32(vreinterpretq_u32_u64(vcltq_f64(a.lanes, b.lanes))) != 0;
}
inline Pack low_bits_to_exponent(Pack a) {
  return {vreinterpretq_f64_u64(vshlq_n_u64(vreinterpretq_u64_f64(a.lanes), 52))};
}
inline Pack exponent_to_low_bits(Pack a) {
  const uint64x2_t bits = vshrq_n_u64(vreinterpretq_u64_f64(a.lanes), 52);
  return {vreinterpretq_f64_u64(vorrq_u64(bits, vreinterpretq_u64_f64(vdupq_n_f64(0x1p52))))};
}

#endif

inline void store(double* to, double a) { *to = a; }
inline double magnitude(double a) { return a < 0 ? -a : a; }
inline double multiply_add(double a, double b, double c) { return c + a * b; }
inline double multiply_subtract(double a, double b, double c) { return c - a * b; }
/// c + a b, rounded once.
#if defined(__AVX2__)
inline double fused(double a, double b, double c) {
  return _mm_cvtsd_f64(_mm_fmadd_pd(_mm_set1_pd(a), _mm_set1_pd(b), _mm_set1_pd(c)));
}
#elif defined(NORMSOL_NEON_PACKS)
inline double fused(double a, double b, double c) {
  return vget_lane_f64(vfma_f64(vdup_n_f64(c), vdup_n_f64(a), vdup_n_f64(b)), 0);
}
#endif
inline double greater(double a, double b) { return a > b ? a : b; }
inline double lesser(double a, double b) { return a < b ? a : b; }
inline double where_equal(double a, double b, double value) { return a == b ? value : 0; }
inline double if_less(double a, double b, double yes, double no) { return a < b ? yes : no; }
inline bool any_less(double a, double b) { return a < b; }
inline double low_bits_to_exponent(double a) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &a, sizeof a);
  bits <<= 52U;
  std::memcpy(&a, &bits, sizeof a);
  return a;
}
inline double exponent_to_low_bits(double a) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &a, sizeof a);
  return 0x1p52 + static_cast<double>(bits >> 52U);
}

#if !defined(NORMSOL_X86_PACKS) && !defined(NORMSOL_NEON_PACKS)

// Any other processor has packs of one lane, which its compiler may still join.
constexpr int kRegisters = 16;
using Pack = double;

inline Pack spread(double value) { return value; }
inline Pack load_pack(const double* from) { return *from; }

#endif

#if defined(__AVX512F__)

/// Four lanes, with no more operations than a product needs.
struct HalfPack {
  __m256d lanes;

  static HalfPack load(const double* from) { return {_mm256_loadu_pd(from)}; }
  static HalfPack spread(double value) { return {_mm256_set1_pd(value)}; }
};

inline void store(double* to, HalfPack a) { _mm256_storeu_pd(to, a.lanes); }
inline HalfPack operator*(HalfPack a, HalfPack b) { return {_mm256_mul_pd(a.lanes, b.lanes)}; }
inline HalfPack magnitude(HalfPack a) { return {_mm256_andnot_pd(_mm256_set1_pd(-0.0), a.lanes)}; }
inline HalfPack multiply_add(HalfPack a, HalfPack b, HalfPack c) {
  return {_mm256_fmadd_pd(a.lanes, b.lanes, c.lanes)};
}

#endif

constexpr std::ptrdiff_t kLanes = sizeof(Pack) / sizeof(double);

/// T is Pack or double.
template <class T = Pack>
T load(const double* from) {
  if constexpr (sizeof(T) == sizeof(double)) {
    return *from;
  } else if constexpr (sizeof(T) < sizeof(Pack)) {
    return T::load(from);
  } else {
    return load_pack(from);
  }
}

/// The first `count` entries, and zeros.
inline Pack load_some(const double* from, std::ptrdiff_t count) {
#if defined(__AVX512F__)
  return {_mm512_maskz_loadu_pd(static_cast<__mmask8>((1U << static_cast<unsigned>(count)) - 1), from)};
#elif defined(__AVX2__)
  const __m256i wanted = _mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_setr_epi64x(0, 1, 2, 3));
  return {_mm256_maskload_pd(from, wanted)};
#else
  double some[kLanes];
  for (std::ptrdiff_t i = 0; i < kLanes; ++i) some[i] = i < count ? from[i] : 0;
  return load(some);
#endif
}

template <class T = Pack>
T all(double value) {
  if constexpr (sizeof(T) == sizeof(double)) {
    return value;
  } else if constexpr (sizeof(T) < sizeof(Pack)) {
    return T::spread(value);
  } else {
    return spread(value);
  }
}

inline double sum(Pack value) {
  double halves[kLanes];
  store(halves, value);
  NORMSOL_UNROLL(3)
  for (std::ptrdiff_t half = kLanes / 2; half > 0; half /= 2) {
    for (std::ptrdiff_t i = 0; i < half; ++i) halves[i] += halves[i + half];
  }
  return halves[0];
}

/// Calls body(i, zero) over 0..size, where zero is a Pack while a whole one fits, and then a double.
template <class Body>
NORMSOL_ALWAYS_INLINE void sweep(std::ptrdiff_t size, Body body) {
  std::ptrdiff_t i = 0;
  for (; i + kLanes <= size; i += kLanes) body(i, Pack{});
  for (; i < size; ++i) body(i, 0.0);
}

/// The same, with half a pack between the two where a whole one is long.
template <class Body>
NORMSOL_ALWAYS_INLINE void sweep_halving(std::ptrdiff_t size, Body body) {
  std::ptrdiff_t i = 0;
  for (; i + kLanes <= size; i += kLanes) body(i, Pack{});
#if defined(__AVX512F__)
  for (; i + kLanes / 2 <= size; i += kLanes / 2) body(i, HalfPack{});
#endif
  for (; i < size; ++i) body(i, 0.0);
}

/// Calls body(read) over 0..size, where read(array) gives the next entries. The last may be followed by
/// zeros.
template <class Body>
NORMSOL_ALWAYS_INLINE void sweep_reading(std::ptrdiff_t size, Body body) {
  std::ptrdiff_t i = 0;
  for (; i + kLanes <= size; i += kLanes) body([i](const double* array) { return load(array + i); });
#if defined(__AVX2__)
  if (i < size) body([i, size](const double* array) { return load_some(array + i, size - i); });
#else
  for (; i < size; ++i) body([i](const double* array) { return array[i]; });
#endif
}

struct Total {
  Pack packs{};
  double rest = 0;

  template <class T>
  void add(T a) {
    if constexpr (sizeof(T) == sizeof(double)) {
      rest += a;
    } else {
      packs = packs + a;
    }
  }
  template <class T>
  void add_product(T a, T b) {
    if constexpr (sizeof(T) == sizeof(double)) {
      rest = multiply_add(a, b, rest);
    } else {
      packs = multiply_add(a, b, packs);
    }
  }
  [[nodiscard]] double value() const { return sum(packs) + rest; }
};

#if defined(__AVX512F__)
inline __m256d in_four(Pack a) {
  return _mm256_add_pd(_mm512_maskz_extractf64x4_pd(kAllLanes, a.lanes, 0),
                       _mm512_maskz_extractf64x4_pd(kAllLanes, a.lanes, 1));
}
#elif defined(__AVX2__)
inline __m256d in_four(Pack a) { return a.lanes; }
#endif

/// Adds each total, times the sign, to its entry of y.
template <std::ptrdiff_t Count>
NORMSOL_ALWAYS_INLINE void add_values(const Total (&totals)[Count], double sign, double* y) {
#if defined(__AVX2__)
  if constexpr (Count == 4) {
    const __m256d left = _mm256_hadd_pd(in_four(totals[0].packs), in_four(totals[1].packs));
    const __m256d right = _mm256_hadd_pd(in_four(totals[2].packs), in_four(totals[3].packs));
    __m256d sums =
        _mm256_add_pd(_mm256_permute2f128_pd(left, right, 0x21), _mm256_blend_pd(left, right, 0xc));
    sums =
        _mm256_add_pd(sums, _mm256_setr_pd(totals[0].rest, totals[1].rest, totals[2].rest, totals[3].rest));
    return _mm256_storeu_pd(y, _mm256_fmadd_pd(_mm256_set1_pd(sign), sums, _mm256_loadu_pd(y)));
  }
#endif
  NORMSOL_UNROLL(4)
  for (std::ptrdiff_t j = 0; j < Count; ++j) y[j] += sign * totals[j].value();
}

/// Runs work() while numbers below 2e-308 count as zero. Intel's processors take a hundred times as long over
/// them, and the fill of a factor may fade through that range.
template <class Work>
NORMSOL_ALWAYS_INLINE void without_subnormals(Work work) {
#if defined(NORMSOL_X86_PACKS)
  constexpr unsigned kResultsAndOperands = 0x8040;
  const unsigned mode = _mm_getcsr();
  _mm_setcsr(mode | kResultsAndOperands);
  work();
  _mm_setcsr(mode);
#else
  work();
#endif
}

/// Fetches a line into the first-level cache, to be written, or into the second, to be read.
#if defined(NORMSOL_GNU_EXTENSIONS)
NORMSOL_ALWAYS_INLINE void fetch_to_write(const double* at) { __builtin_prefetch(at, 1); }
NORMSOL_ALWAYS_INLINE void fetch_for_later(const double* at) { __builtin_prefetch(at, 0, 2); }
#elif defined(NORMSOL_X86_PACKS)
NORMSOL_ALWAYS_INLINE void fetch_to_write(const double* at) {
  _mm_prefetch(reinterpret_cast<const char*>(at), _MM_HINT_T0);
}
NORMSOL_ALWAYS_INLINE void fetch_for_later(const double* at) {
  _mm_prefetch(reinterpret_cast<const char*>(at), _MM_HINT_T1);
}
#else
inline void fetch_to_write(const double* /*at*/) {}
inline void fetch_for_later(const double* /*at*/) {}
#endif

}  // namespace
}  // namespace normsol
