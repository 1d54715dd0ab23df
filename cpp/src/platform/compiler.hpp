// What compilers spell differently. Only macros, so that the kernels may include it.
#pragma once

// GCC and Clang have attributes, built-in functions and pragmas of their own. NORMSOL_PORTABLE makes them do
// without, as MSVC must, so that its code is tested with them too.
#if defined(__GNUC__) && !defined(NORMSOL_PORTABLE)
#define NORMSOL_GNU_EXTENSIONS
#endif

#if defined(NORMSOL_GNU_EXTENSIONS)
#define NORMSOL_ALWAYS_INLINE __attribute__((always_inline)) inline
#elif defined(_MSC_VER)
#define NORMSOL_ALWAYS_INLINE __forceinline
#else
#define NORMSOL_ALWAYS_INLINE inline
#endif

// Stands after the parameters of a lambda that is the body of a kernel's loop.
#if defined(NORMSOL_GNU_EXTENSIONS)
#define NORMSOL_INLINE_LAMBDA __attribute__((always_inline))
#else
#define NORMSOL_INLINE_LAMBDA
#endif

// Stands before a loop of at most `count` turns whose variables should stay in registers.
#if defined(NORMSOL_GNU_EXTENSIONS)
#define NORMSOL_PRAGMA(words) _Pragma(#words)
#define NORMSOL_UNROLL(count) NORMSOL_PRAGMA(GCC unroll count)
#else
#define NORMSOL_UNROLL(count)
#endif

// The place of the lowest bit that is set in 64, where the compiler offers it.
#if defined(NORMSOL_GNU_EXTENSIONS)
#define NORMSOL_LOWEST_BIT(word) __builtin_ctzll(word)
#endif

// Tells the processor that a loop only waits.
#if defined(NORMSOL_GNU_EXTENSIONS) && defined(__x86_64__)
#define NORMSOL_SPIN() __builtin_ia32_pause()
#else
#define NORMSOL_SPIN()
#endif

#define NORMSOL_QUOTED(word) #word
#define NORMSOL_QUOTED_VALUE(macro) NORMSOL_QUOTED(macro)
#if defined(__clang__)
#define NORMSOL_COMPILER __VERSION__
#elif defined(_MSC_VER)
#define NORMSOL_COMPILER "MSVC " NORMSOL_QUOTED_VALUE(_MSC_FULL_VER)
#else
#define NORMSOL_COMPILER "GCC " __VERSION__
#endif
