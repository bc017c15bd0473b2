/* Includes LOOPS with the types for LANES doubles, or WIDE floats, at a time. A MASK has all bits
 * of a lane set or none, and FLAGS is the same for floats. */

#define VECTOR NAME(vector)
#define MASK NAME(mask)
#define FLOATS NAME(floats)
#define FLAGS NAME(flags)

#if LANES == 1
typedef double VECTOR;
typedef int64_t MASK;
typedef float FLOATS;
typedef int32_t FLAGS;
#define WIDE 1
#define KERNEL static inline
#define INLINE static inline
#define LANE(v, lane) (v)
#define LANE_NUMBERS 0
#define WHERE(comparison) (-(comparison))
#define BITS(v) (((union { double value; int64_t bits; }){.value = (v)}).bits)
#define FROM_BITS(m) (((union { double value; int64_t bits; }){.bits = (m)}).value)
#define SELECT(when, a, b) ((when) ? (a) : (b))
#define FLOATS_IF(when, a) ((when) ? (a) : 0)
#else
typedef double VECTOR __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef int64_t MASK __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef float FLOATS __attribute__((vector_size(8 * LANES), aligned(4), may_alias));
typedef int32_t FLAGS __attribute__((vector_size(8 * LANES), aligned(4), may_alias));
#define WIDE (2 * LANES)
#define KERNEL static __attribute__((unused)) TARGET
#define INLINE KERNEL inline __attribute__((always_inline))
#define LANE(v, lane) ((v)[lane])
#if LANES == 2
#define LANE_NUMBERS {0, 1}
#else
#define LANE_NUMBERS {0, 1, 2, 3}
#endif
#define WHERE(comparison) (comparison)
#define BITS(v) ((MASK)(v))
#define FROM_BITS(m) ((VECTOR)(m))
#define SELECT(when, a, b) FROM_BITS((BITS(when) & BITS(a)) | (~BITS(when) & BITS(b)))
#define FLOATS_IF(when, a) ((FLOATS)((FLAGS)(when) & (FLAGS)(a)))
#endif

#if LANES == 4
#define LARGER(a, b) __builtin_ia32_maxpd256(a, b)
#define SMALLER(a, b) __builtin_ia32_minpd256(a, b)
#else
#define LARGER(a, b) SELECT((a) > (b), a, b)
#define SMALLER(a, b) SELECT((a) < (b), a, b)
#endif

#define SPREAD(x) ((x) - (VECTOR){0})
#define AT(pointer) (*(VECTOR *)(pointer))
#define FLOATS_AT(pointer) (*(FLOATS *)(pointer))

#include LOOPS

#undef FLOATS_AT
#undef AT
#undef SPREAD
#undef SMALLER
#undef LARGER
#undef FLOATS_IF
#undef SELECT
#undef FROM_BITS
#undef BITS
#undef WHERE
#undef LANE_NUMBERS
#undef LANE
#undef INLINE
#undef KERNEL
#undef WIDE
#undef FLAGS
#undef FLOATS
#undef MASK
#undef VECTOR
#undef TARGET
#undef NAME
#undef LANES
