/* The bodies of the loops in kernels.h, written for the types of lanes.h. */

/* Scores carry their position in their lowest bits, so one maximum finds both. */
#define POSITION_BITS 0xFFFFF
#define TAGGED(score, position) FROM_BITS((BITS(score) | POSITION_BITS) - (position))

INLINE double NAME(largest_lane)(VECTOR v) {
    double largest = LANE(v, 0);
    for (int lane = 1; lane < LANES; lane++)
        largest = LANE(v, lane) > largest ? LANE(v, lane) : largest;
    return largest;
}

INLINE int NAME(tagged_position)(VECTOR best) {
    union { double value; int64_t bits; } top = {NAME(largest_lane)(best)};
    return top.value > 0 ? POSITION_BITS - (int)(top.bits & POSITION_BITS) : -1;
}

KERNEL double NAME(dot)(const double *a, const double *b, int n) {
    VECTOR sums[4] = {SPREAD(0.0), SPREAD(0.0), SPREAD(0.0), SPREAD(0.0)};
    double sum = 0;
    int i = 0;
    for (; i + 4 * LANES <= n; i += 4 * LANES)
        for (int w = 0; w < 4; w++) sums[w] += AT(a + i + w * LANES) * AT(b + i + w * LANES);
    for (; i + LANES <= n; i += LANES) sums[0] += AT(a + i) * AT(b + i);
    for (; i < n; i++) sum += a[i] * b[i];
    sums[0] = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (int lane = 0; lane < LANES; lane++) sum += LANE(sums[0], lane);
    return sum;
}

KERNEL void NAME(subtract)(double *out, double factor, const double *a, int n) {
    int i = 0;
    for (; i + LANES <= n; i += LANES) AT(out + i) -= factor * AT(a + i);
    for (; i < n; i++) out[i] -= factor * a[i];
}

KERNEL void NAME(scale)(double *out, double factor, const double *a, int n) {
    for (int i = 0; i < n; i += LANES) AT(out + i) = factor * AT(a + i);
}

KERNEL void NAME(rank_one)(double *matrix, ptrdiff_t stride, int n, const double *a, double factor) {
    for (int row = 0; row < n; row += 4, matrix += 4 * stride) {
        double f0 = factor * a[row], f1 = factor * a[row + 1];
        double f2 = factor * a[row + 2], f3 = factor * a[row + 3];
        for (int i = row; i < n; i += LANES) {
            VECTOR v = AT(a + i);
            AT(matrix + i) -= f0 * v;
            AT(matrix + stride + i) -= f1 * v;
            AT(matrix + 2 * stride + i) -= f2 * v;
            AT(matrix + 3 * stride + i) -= f3 * v;
        }
    }
}

/* `width` is a constant at each call, so the sums stay in registers. */
INLINE void NAME(gather)(VECTOR *sums, int width, const double *base, const double *rows,
                         const double *factors, ptrdiff_t stride, int count) {
    for (int w = 0; w < width; w++) sums[w] = AT(base + w * LANES);
    for (int k = 0; k < count; k++, rows += stride, factors += stride)
        for (int w = 0; w < width; w++) sums[w] -= *factors * AT(rows + w * LANES);
}

#define IN_CHUNKS(n, CHUNK)                                   \
    int i = 0;                                                \
    for (; i + 4 * LANES <= n; i += 4 * LANES) CHUNK(4);      \
    if (i + 3 * LANES == n) CHUNK(3);                         \
    else if (i + 2 * LANES == n) CHUNK(2);                    \
    else if (i < n) CHUNK(1)

KERNEL void NAME(combine)(double *out, const double *base, const double *rows,
                          const double *factors, ptrdiff_t stride, int count, int n) {
    VECTOR sums[4];
#define CHUNK(width) do {                                                       \
        NAME(gather)(sums, width, base + i, rows + i, factors, stride, count);  \
        for (int w = 0; w < width; w++) AT(out + i + w * LANES) = sums[w];      \
    } while (0)
    IN_CHUNKS(n, CHUNK);
#undef CHUNK
}

INLINE void NAME(tile)(int width, double *out, const double *rows, const double *factors,
                       ptrdiff_t stride, int count) {
    VECTOR sums[4][2];
    for (int r = 0; r < 4; r++)
        for (int w = 0; w < width; w++) sums[r][w] = AT(out + r * stride + w * LANES);
    for (int k = 0; k < count; k++, rows += stride, factors += stride)
        for (int r = 0; r < 4; r++)
            for (int w = 0; w < width; w++) sums[r][w] -= factors[r] * AT(rows + w * LANES);
    for (int r = 0; r < 4; r++)
        for (int w = 0; w < width; w++) AT(out + r * stride + w * LANES) = sums[r][w];
}

KERNEL void NAME(combine_four)(double *out, const double *rows, const double *factors,
                               ptrdiff_t stride, int count, int n, int lower) {
    for (int i = 0; i < n; i += 2 * LANES) {
        int skip = lower ? i : 0;
        const double *first = rows + skip * stride + i, *factor = factors + skip * stride;
        if (i + LANES < n) NAME(tile)(2, out + i, first, factor, stride, count - skip);
        else NAME(tile)(1, out + i, first, factor, stride, count - skip);
    }
}

KERNEL int NAME(pivot)(double *rows, int count, const double *matrix_row, int j, const double *old,
                       double *new, const int64_t *is_free, double slack, int n) {
    double shrink = 1 / sqrt(old[n + j]), step = old[j] * shrink;
    double *out = rows + (ptrdiff_t)count * n;
    VECTOR sums[4], room = SPREAD(slack);
    MASK above = {0};
#define CHUNK(width) do {                                                       \
        NAME(gather)(sums, width, matrix_row + i, rows + i, rows + j, n, count); \
        for (int w = 0, at = i; w < width; w++, at += LANES) {                  \
            VECTOR entry = shrink * sums[w], value = AT(old + at) - step * entry; \
            VECTOR diagonal = AT(old + n + at) - entry * entry;                 \
            VECTOR ratio = value * value / diagonal;                            \
            AT(out + at) = entry;                                               \
            AT(new + at) = value;                                               \
            AT(new + n + at) = diagonal;                                        \
            AT(new + 2 * n + at) = ratio;                                       \
            above -= (MASK)WHERE(ratio > room) & *(const MASK *)(is_free + at); \
        }                                                                       \
    } while (0)
    IN_CHUNKS(n, CHUNK);
#undef CHUNK
    int64_t total = 0;
    for (int lane = 0; lane < LANES; lane++) total += LANE(above, lane);
    return (int)total;
}

KERNEL int NAME(best_score)(const double *a, const double *b, double weight,
                            const int64_t *is_free, int n) {
    VECTOR best = SPREAD(0.0);
    MASK position = LANE_NUMBERS;
    for (int i = 0; i < n; i += LANES, position += LANES) {
        /* The constant keeps a zero score a normal number, ahead of the masked lanes. */
        VECTOR score = TAGGED(AT(a + i) + weight * AT(b + i) + 1e-200, position);
        score = FROM_BITS(BITS(score) & *(const MASK *)(is_free + i));
        best = LARGER(score, best);
    }
    return NAME(tagged_position)(best);
}

KERNEL double NAME(best_partner)(const double *row, const double *left, double factor,
                                 const double *b, const double *d, double step, double inverse,
                                 double need, int n) {
    VECTOR best = SPREAD(-1.0);
    for (int i = 0; i < n; i += LANES) {
        VECTOR entry = AT(row + i) - factor * AT(left + i), value = AT(b + i) - step * entry;
        VECTOR excess = value * value - need * (AT(d + i) - inverse * entry * entry);
        best = LARGER(excess, best);
    }
    return NAME(largest_lane)(best);
}

KERNEL int NAME(best_swap)(const double *row, const double *b, const double *d,
                           const double *may_rise, const double *may_fall, double step,
                           double inverse, double least_change, double smallest, int n) {
    VECTOR best = SPREAD(0.0), zero = SPREAD(0.0), least = SPREAD(smallest);
    VECTOR tie = SPREAD(least_change * least_change);
    double cost = step ? step * step / inverse : 0;
    MASK position = LANE_NUMBERS;
    for (int i = 0; i < n; i += LANES, position += LANES) {
        VECTOR value = AT(b + i) + step * AT(row + i);
        VECTOR diagonal = AT(d + i) + inverse * AT(row + i) * AT(row + i);
        VECTOR gain = value * value / diagonal, change = gain - cost;
        VECTOR allowed = SELECT(value > zero, AT(may_rise + i), AT(may_fall + i));
        VECTOR score = SELECT(change * change > tie, TAGGED(gain + 1e-200, position), zero);
        best = LARGER(SELECT(allowed * diagonal > least, score, zero), best);
    }
    return NAME(tagged_position)(best);
}

KERNEL void NAME(narrow)(float *restrict out, const double *restrict a, int n) {
    for (int i = 0; i < n; i += 4)
        for (int lane = 0; lane < 4; lane++) out[i + lane] = (float)a[i + lane];
}

KERNEL void NAME(narrow_pivot)(float *new, const float *old, int j, int n) {
    const float *pivot_row = old + j * n;
    float inverse = 1 / old[n * n + j];
    for (int i = 0; i < n; i += WIDE) {
        FLOATS left = inverse * FLOATS_AT(pivot_row + i);
        for (int k = 0; k < n; k += 4)
            for (int r = k; r < k + 4; r++)
                FLOATS_AT(new + r * n + i) = FLOATS_AT(old + r * n + i) - pivot_row[r] * left;
        FLOATS_AT(new + n * n + i) = FLOATS_AT(old + n * n + i) - FLOATS_AT(pivot_row + i) * left;
    }
}

KERNEL int NAME(pairs_are_definite)(const float *matrix, int j, const float *closed,
                                    float *restrict d, int n) {
    const float *pivot_row = matrix + j * n;
    float inverse = 1 / matrix[n * n + j];
    FLAGS definite = {0};
    definite = ~definite;
    for (int i = 0; i < n; i += WIDE) {
        FLOATS left = inverse * FLOATS_AT(pivot_row + i);
        FLOATS_AT(d + i) = FLOATS_AT(matrix + n * n + i) - FLOATS_AT(pivot_row + i) * left
                           + FLOATS_AT(closed + i);
    }
    for (int i = 0; i < n; i += WIDE) {
        FLOATS left = inverse * FLOATS_AT(pivot_row + i), own = FLOATS_AT(d + i);
        for (int k = 0; k < i + WIDE; k += 4)
            for (int r = k; r < k + 4; r++) {
                FLOATS entry = FLOATS_AT(matrix + r * n + i) - pivot_row[r] * left;
                definite &= WHERE(entry * entry < d[r] * own);
            }
    }
    int all = 1;
    for (int lane = 0; lane < WIDE; lane++) all &= LANE(definite, lane);
    return all;
}

#undef IN_CHUNKS
#undef TAGGED
#undef POSITION_BITS
