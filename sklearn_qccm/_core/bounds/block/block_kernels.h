/* The hot loops of the block bound. block_kernels.pxd says what each computes. */
#ifndef QCCM_BLOCK_KERNELS_H
#define QCCM_BLOCK_KERNELS_H

enum {
    QCCM_WIDEST = 12,
    QCCM_MOST_ACTIVE = 112,              /* subsets that enter one Newton step */
    QCCM_TERMS = QCCM_MOST_ACTIVE + 16,  /* and room for the two barriers */
    QCCM_PAIRS = 112,                    /* above (QCCM_WIDEST + 1)(QCCM_WIDEST + 2) / 2 + 16 */
    QCCM_TABLE_ROOM = (3 << QCCM_WIDEST) + 2048,
    QCCM_NEWTON_ROOM = 2 * QCCM_PAIRS * (QCCM_TERMS + QCCM_PAIRS)
};

/* One block as a Newton step sees it: D = I, and the price of a unit is 1. */
typedef struct {
    int width, rank, n_active;
    float rows[QCCM_WIDEST][QCCM_WIDEST]; /* of R, each of length 1 or 0 */
    float s[QCCM_WIDEST], v[QCCM_WIDEST], W[QCCM_WIDEST][QCCM_WIDEST];
    int subsets[QCCM_TERMS];
    float weights[QCCM_TERMS];
    float temperature, outer_barrier, inner_barrier;
} qccm_model;

#define LOOPS "../bounds/block/subset_loops.h"
#include "../../arithmetic/instruction_sets.h"
#define LOOPS "../bounds/block/newton_loops.h"
#include "../../arithmetic/instruction_sets.h"

#define qccm_subset_distances(...) DISPATCH(subset_distances, __VA_ARGS__)
#define qccm_add_prices(...) DISPATCH(add_prices, __VA_ARGS__)
#define qccm_list_below(...) DISPATCH(list_below, __VA_ARGS__)
#define qccm_fold_minima(...) DISPATCH(fold_minima, __VA_ARGS__)
#define qccm_newton_step(...) DISPATCH(newton_step, __VA_ARGS__)

#endif
