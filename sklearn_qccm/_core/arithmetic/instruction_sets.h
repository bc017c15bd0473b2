/* Compiles the file that LOOPS names once for each instruction set, and defines DISPATCH, by which
 * the processor picks one at run time.
 *
 * The plain loops are standard C. GCC and Clang build them on pairs of numbers instead, and on
 * x86-64 once more for AVX2 with FMA. Define QCCM_PLAIN to get the standard C alone. */

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__) && !defined(QCCM_PLAIN)
#define LANES 2
#else
#define LANES 1
#endif
#define NAME(name) name##_plain
#define TARGET
#include "lanes.h"

#if defined(__GNUC__) && defined(__x86_64__) && !defined(QCCM_PLAIN)
#define LANES 4
#define NAME(name) name##_avx2
#define TARGET __attribute__((target("avx2,fma")))
#include "lanes.h"
#define qccm_uses_avx2() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#define DISPATCH(name, ...) \
    (qccm_uses_avx2() ? name##_avx2(__VA_ARGS__) : name##_plain(__VA_ARGS__))
#else
#define qccm_uses_avx2() 0
#define DISPATCH(name, ...) name##_plain(__VA_ARGS__)
#endif

#undef LOOPS
