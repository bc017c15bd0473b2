/* The Newton step on one block, in single precision: it only proposes, and a line search judges.
 *
 * With u measured from the outer minimiser and z = (u, 1), the step adds z' E z to the block's
 * problem and takes it from the outer one. Its unknowns are the pairs i >= j of the symmetric E,
 * but for the last. Each second-order term has the form trace(P E Z E). So with T the sum over
 * terms of P[pair] Z[pair], the Hessian is T with its four indices shuffled. */

#define PAIR(i, j) ((i) > (j) ? (i) * ((i) + 1) / 2 + (j) : (j) * ((j) + 1) / 2 + (i))

INLINE void NAME(float_tile)(int width, int subtracts, float *out, const float *rows,
                             const float *factors, int across, int down, int count) {
    FLOATS sums[4][3];
    for (int r = 0; r < 4; r++)
        for (int w = 0; w < width; w++) sums[r][w] = (FLOATS){0};
    for (int t = 0; t < count; t++, rows += QCCM_PAIRS, factors += down)
        for (int r = 0; r < 4; r++)
            for (int w = 0; w < width; w++)
                sums[r][w] += factors[r * across] * FLOATS_AT(rows + w * WIDE);
    for (int r = 0; r < 4; r++)
        for (int w = 0; w < width; w++) {
            float *at = out + r * QCCM_PAIRS + w * WIDE;
            if (subtracts) FLOATS_AT(at) -= sums[r][w];
            else FLOATS_AT(at) = sums[r][w];
        }
}

/* For r < 4, the sum of factors[r * across + t * down] * (row t) replaces row r of out, or is
 * subtracted from it, in the columns from i to end. */
INLINE void NAME(four_products)(int subtracts, float *out, const float *rows, const float *factors,
                                int across, int down, int count, int i, int end) {
    for (; i + 2 * WIDE < end; i += 3 * WIDE)
        NAME(float_tile)(3, subtracts, out + i, rows + i, factors, across, down, count);
    if (i + WIDE < end)
        NAME(float_tile)(2, subtracts, out + i, rows + i, factors, across, down, count);
    else if (i < end)
        NAME(float_tile)(1, subtracts, out + i, rows + i, factors, across, down, count);
}

/* The terms of WIDE subsets: P is the projector on a subset's rows plus its share of the soft
 * minimum's variance, and Z = z z' at its own minimiser. */
INLINE void NAME(subset_terms)(const qccm_model *model, int first, float (*P)[QCCM_TERMS],
                               float (*Z)[QCCM_PAIRS]) {
    int width = model->width, k = model->rank;
    FLOATS left[QCCM_WIDEST + 1][QCCM_WIDEST], shrunk[QCCM_WIDEST][QCCM_WIDEST], z[QCCM_WIDEST + 1];
    FLOATS zero = {0}, weight = FLOATS_AT(model->weights + first);
    FLAGS subsets;
    memcpy(&subsets, model->subsets + first, sizeof subsets);
    for (int j = 0; j <= width; j++)
        for (int c = 0; c < k; c++) left[j][c] = (j < width ? model->rows[j][c] : model->s[c]) - zero;
    for (int j = 0; j < width; j++) {
        FLOATS square = zero;
        for (int c = 0; c < k; c++) square += left[j][c] * left[j][c];
        FLOATS inverse = FLOATS_IF(((subsets & (1 << j)) != 0) & (square > 1e-9f), 1 / square);
        for (int c = 0; c < k; c++) shrunk[j][c] = inverse * left[j][c];
        for (int later = j + 1; later <= width; later++) {
            FLOATS step = zero;
            for (int c = 0; c < k; c++) step += shrunk[j][c] * left[later][c];
            for (int c = 0; c < k; c++) left[later][c] -= step * left[j][c];
        }
    }
    for (int c = 0; c < k; c++) z[c] = model->v[c] - left[width][c];
    z[k] = zero + 1;
    for (int i = 0, pair = 0; i <= k; i++)
        for (int j = 0; j <= i; j++, pair++) {
            FLOATS product = z[i] * z[j], entry = product * (0.5f / model->temperature);
            for (int l = 0; l < width && i < k; l++) entry += shrunk[l][i] * left[l][j];
            FLOATS_AT(P[pair] + first) = weight * entry;
            for (int lane = 0; lane < WIDE; lane++) Z[first + lane][pair] = LANE(product, lane);
        }
}

/* The terms of the outer problem with its barrier, and of the barrier on D. */
INLINE void NAME(barrier_terms)(const qccm_model *model, float (*P)[QCCM_TERMS],
                                float (*Z)[QCCM_PAIRS]) {
    int k = model->rank, at = model->n_active;
    for (int i = 0, pair = 0; i <= k; i++)
        for (int j = 0; j <= i; j++, pair++) {
            P[pair][at] = i < k ? model->W[i][j] : 0;
            Z[at][pair] = i < k ? model->outer_barrier / 2 * model->W[i][j] : j == k;
            P[pair][at + 1] = i < k && i == j;
            Z[at + 1][pair] = model->inner_barrier / 2 * P[pair][at + 1];
        }
}

/* Solves H step = column n of H, from the upper triangle. Returns step' H step. */
INLINE float NAME(solve_in_place)(float (*H)[QCCM_PAIRS], const float *least_pivots, int n,
                                  float *step) {
    float rise = 0, shrinks[QCCM_PAIRS];
    for (int first = 0; first < n; first += 4) {
        int from = first / WIDE * WIDE;
        NAME(four_products)(1, H[first], H[0], H[0] + first, 1, QCCM_PAIRS, first, from, n + 1);
        for (int a = first; a < first + 4 && a < n; a++) {
            float factors[3], pivot = H[a][a];
            for (int t = first; t < a; t++) {
                factors[t - first] = H[t][a];
                pivot -= H[t][a] * H[t][a];
            }
            shrinks[a] = 1 / sqrtf(pivot > least_pivots[a] ? pivot : least_pivots[a]);
            for (int i = from; i <= n; i += WIDE) {
                FLOATS row = FLOATS_AT(H[a] + i);
                for (int t = first; t < a; t++) row -= factors[t - first] * FLOATS_AT(H[t] + i);
                FLOATS_AT(H[a] + i) = shrinks[a] * row;
            }
        }
    }
    for (int a = 0; a < n; a++) {
        step[a] = H[a][n];
        rise += step[a] * step[a];
    }
    for (int a = n - 1; a >= 0; a--) {
        float known = step[a] *= shrinks[a];
        for (int t = 0; t < a; t++) step[t] -= known * H[t][a];
    }
    return rise;
}

KERNEL double NAME(newton_step)(const qccm_model *model, double (*change)[QCCM_WIDEST],
                                double *shift, float *room) {
    int k = model->rank, n = (k + 1) * (k + 2) / 2 - 1, pairs[QCCM_WIDEST + 1][QCCM_WIDEST + 1];
    float(*P)[QCCM_TERMS] = (float(*)[QCCM_TERMS])room;
    float(*Z)[QCCM_PAIRS] = (float(*)[QCCM_PAIRS])(room + QCCM_PAIRS * QCCM_TERMS);
    float(*T)[QCCM_PAIRS] = Z + QCCM_TERMS, (*H)[QCCM_PAIRS] = T + QCCM_PAIRS;
    float mean[QCCM_PAIRS], least_pivots[QCCM_PAIRS], step[QCCM_PAIRS];
    for (int i = 0; i <= k; i++)
        for (int j = 0; j <= k; j++) pairs[i][j] = PAIR(i, j);

    for (int first = 0; first < model->n_active; first += WIDE)
        NAME(subset_terms)(model, first, P, Z);
    NAME(barrier_terms)(model, P, Z);
    for (int a = 0; a <= n; a += 4)
        NAME(four_products)(0, T[a], Z[0], P[a], QCCM_TERMS, 1, model->n_active + 2, 0, n + 1);
    for (int i = 0; i <= n; i += WIDE) {
        FLOATS sum = {0};
        for (int t = 0; t < model->n_active; t++) sum += model->weights[t] * FLOATS_AT(Z[t] + i);
        FLOATS_AT(mean + i) = sum;
    }

    for (int i = 0, a = 0; i <= k; i++)
        for (int j = 0; j <= i && a < n; j++, a++) {
            const int *with_i = pairs[i], *with_j = pairs[j];
            float *row = H[a], pull = 2 / model->temperature * mean[a];
            FLOATS_AT(row + a / WIDE * WIDE) = (FLOATS){0};
            for (int c = i, b = a, l = j; c <= k; c++, l = 0) {
                const float *ic = T[with_i[c]], *jc = T[with_j[c]];
                const float *to_ic = T[0] + with_i[c], *to_jc = T[0] + with_j[c];
                for (; l <= c; l++, b++)
                    row[b] = ic[with_j[l]] + jc[with_i[l]] + to_ic[with_j[l] * QCCM_PAIRS]
                             + to_jc[with_i[l] * QCCM_PAIRS];
            }
            least_pivots[a] = 2e-6f * row[a]; /* about the rounding error of the variance */
            row[a] += least_pivots[a];
            for (int b = a / WIDE * WIDE; b <= n; b += WIDE)
                FLOATS_AT(row + b) -= pull * FLOATS_AT(mean + b);
            row[n] = mean[a];
            if (i < k) row[n] += model->inner_barrier * (i == j) - model->outer_barrier * model->W[i][j];
        }

    float rise = NAME(solve_in_place)(H, least_pivots, n, step);
    memset(change, 0, QCCM_WIDEST * sizeof change[0]);
    memset(shift, 0, sizeof change[0]);
    for (int i = 0; i < k; i++) {
        for (int j = 0; j < k; j++) change[i][j] = step[pairs[i][j]] * (i == j ? 2 : 1);
        shift[i] = step[pairs[k][i]];
    }
    return rise;
}

#undef PAIR
