/* The hot loops of the nodes and the swaps. kernels.pxd says what each computes. */
#ifndef QCCM_KERNELS_H
#define QCCM_KERNELS_H

#define LOOPS "kernel_loops.h"
#include "instruction_sets.h"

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
