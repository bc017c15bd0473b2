/* The hot loops, compiled once for every processor and once more for AVX2 with FMA.
 * The processor picks at run time. Define QCCM_PLAIN to build the first kind alone. */
#ifndef QCCM_KERNELS_H
#define QCCM_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#define LANES 2
#define NAME(name) name##_plain
#define KERNEL static __attribute__((unused))
#define SPREAD(x) {x, x}
#define LANE_NUMBERS {0, 1}
#define LARGER(a, b) SELECT((a) > (b), a, b)
#include "kernel_loops.h"

#if defined(__x86_64__) && !defined(QCCM_PLAIN)
#define LANES 4
#define NAME(name) name##_avx2
#define KERNEL static __attribute__((unused, target("avx2,fma")))
#define SPREAD(x) {x, x, x, x}
#define LANE_NUMBERS {0, 1, 2, 3}
#define LARGER(a, b) __builtin_ia32_maxpd256(a, b)
#include "kernel_loops.h"
#define qccm_uses_avx2() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#define DISPATCH(name, ...) \
    (qccm_uses_avx2() ? name##_avx2(__VA_ARGS__) : name##_plain(__VA_ARGS__))
#else
#define qccm_uses_avx2() 0
#define DISPATCH(name, ...) name##_plain(__VA_ARGS__)
#endif

#define qccm_dot(...) DISPATCH(dot, __VA_ARGS__)
#define qccm_subtract(...) DISPATCH(subtract, __VA_ARGS__)
#define qccm_scale(...) DISPATCH(scale, __VA_ARGS__)
#define qccm_rank_one(...) DISPATCH(rank_one, __VA_ARGS__)
#define qccm_combine(...) DISPATCH(combine, __VA_ARGS__)
#define qccm_combine_four(...) DISPATCH(combine_four, __VA_ARGS__)
#define qccm_pivot(...) DISPATCH(pivot, __VA_ARGS__)
#define qccm_best_score(...) DISPATCH(best_score, __VA_ARGS__)
#define qccm_best_partner(...) DISPATCH(best_partner, __VA_ARGS__)
#define qccm_narrow(...) DISPATCH(narrow, __VA_ARGS__)
#define qccm_narrow_pivot(...) DISPATCH(narrow_pivot, __VA_ARGS__)
#define qccm_pairs_are_definite(...) DISPATCH(pairs_are_definite, __VA_ARGS__)
#define qccm_best_swap(...) DISPATCH(best_swap, __VA_ARGS__)

#endif
