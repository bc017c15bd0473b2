/* The values of all subsets of one block, several subsets to an instruction.
 *
 * The rows of R, and then s, are held as an LDL' factorisation of their products. Keeping the first
 * row just removes it. Dropping it adds it back into the later ones, by Givens rotations without
 * square roots. No step subtracts squares, so the distances are as exact as those of a QR. */

/* Decide the first of n + 1 rows, for `count` subsets at once. Entry j of row i is a run of numbers
 * at rows[i] + (j - i) * strides[i]. The subsets that keep the row go `count` places further on. */
INLINE void NAME(decide_row)(int n, double *const *rows, const int *strides, int count,
                             double spanned) {
    for (int at = 0; at < count; at += LANES) {
        VECTOR weight = AT(rows[0] + at), x[QCCM_WIDEST + 1];
        MASK counts = (MASK)WHERE(weight > SPREAD(spanned));
        for (int j = 1; j <= n; j++) x[j] = AT(rows[0] + j * strides[0] + at);
        for (int i = 1; i <= n; i++) {
            double *entry = rows[i] + at;
            VECTOR old = AT(entry), pull = weight * x[i], grown = old + pull * x[i];
            AT(entry) = grown;
            AT(entry + count) = SELECT(counts, old, grown);
            if (i == n) break;
            VECTOR inverse = 1 / grown, cosine = old * inverse, sine = pull * inverse;
            weight *= cosine;
            for (int j = i + 1; j <= n; j++) {
                entry += strides[i];
                old = AT(entry);
                VECTOR turned = cosine * old + sine * x[j];
                x[j] -= x[i] * old;
                AT(entry) = turned;
                AT(entry + count) = SELECT(counts, old, turned);
            }
        }
    }
}

INLINE double NAME(row_product)(const double *a, const double *b) {
    VECTOR sums = AT(a) * AT(b);
    for (int i = LANES; i < QCCM_WIDEST; i += LANES) sums += AT(a + i) * AT(b + i);
    double sum = LANE(sums, 0);
    for (int lane = 1; lane < LANES; lane++) sum += LANE(sums, lane);
    return sum;
}

KERNEL void NAME(subset_distances)(double *table, double (*R)[QCCM_WIDEST], const double *s,
                                   int width, double spanned, double *room) {
    double left[QCCM_WIDEST + 1][QCCM_WIDEST], *rows[QCCM_WIDEST + 1];
    int strides[QCCM_WIDEST + 1];
    memcpy(left, R, width * sizeof left[0]);
    memcpy(left[width], s, sizeof left[0]);
    for (int i = 0; i <= width; i++) { /* Gram-Schmidt gives the first factorisation. */
        strides[i] = (1 << i) + 8;
        rows[i] = i < width ? room : table;
        room += strides[i] * (width + 1 - i);
        double square = NAME(row_product)(left[i], left[i]) + 1e-60, inverse = 1 / square;
        AT(rows[i]) = SPREAD(square);
        for (int j = i + 1; j <= width; j++) {
            double step = NAME(row_product)(left[i], left[j]) * inverse;
            for (int c = 0; c < QCCM_WIDEST; c += LANES) AT(left[j] + c) -= step * AT(left[i] + c);
            AT(rows[i] + (j - i) * strides[i]) = SPREAD(step);
        }
    }
    for (int i = 0; i < width; i++) { /* The last rows have most of the subsets, so unroll those. */
        int n = width - i;
        if (n == 1) NAME(decide_row)(1, rows + i, strides + i, 1 << i, spanned);
        else if (n == 2) NAME(decide_row)(2, rows + i, strides + i, 1 << i, spanned);
        else if (n == 3) NAME(decide_row)(3, rows + i, strides + i, 1 << i, spanned);
        else if (n == 4) NAME(decide_row)(4, rows + i, strides + i, 1 << i, spanned);
        else NAME(decide_row)(n, rows + i, strides + i, 1 << i, spanned);
    }
}

INLINE double NAME(least_of)(const double *table, int n) {
    double least = table[0];
    int i = 0;
    if (n >= 4 * LANES) {
        VECTOR lows[4];
        for (int w = 0; w < 4; w++) lows[w] = AT(table + w * LANES);
        for (i = 4 * LANES; i < n; i += 4 * LANES)
            for (int w = 0; w < 4; w++) lows[w] = SMALLER(AT(table + i + w * LANES), lows[w]);
        lows[0] = SMALLER(SMALLER(lows[0], lows[1]), SMALLER(lows[2], lows[3]));
        for (int lane = 0; lane < LANES; lane++)
            least = LANE(lows[0], lane) < least ? LANE(lows[0], lane) : least;
    }
    for (; i < n; i++) least = table[i] < least ? table[i] : least;
    return least;
}

KERNEL double NAME(add_prices)(double *table, const double *sizes, double price, int n) {
    for (int i = 0; i < n; i += LANES) AT(table + i) += price * AT(sizes + i);
    return NAME(least_of)(table, n);
}

KERNEL int NAME(list_below)(int *subsets, const double *table, double ceiling, int n) {
    int count = 0, run = n < 4 * LANES ? n : 4 * LANES;
    for (int first = 0; first < n; first += run) {
        if (run == 4 * LANES && !(NAME(least_of)(table + first, 4 * LANES) < ceiling)) continue;
        for (int i = first; i < first + run; i++) {
            subsets[count] = i;
            count += table[i] < ceiling;
        }
    }
    return count;
}

KERNEL void NAME(fold_minima)(double *table, int width, double *within, double *without) {
    for (int j = width - 1; j >= 0; j--) {
        int half = 1 << j, i = 0;
        without[j] = NAME(least_of)(table, half);
        within[j] = NAME(least_of)(table + half, half);
        for (; i + LANES <= half; i += LANES)
            AT(table + i) = SMALLER(AT(table + half + i), AT(table + i));
        for (; i < half; i++) table[i] = table[half + i] < table[i] ? table[half + i] : table[i];
    }
}
