# The vectorised loops of the block bound. A subset is a number with bit j set if it holds column
# j, and a table has an entry for each. Tables have room for at least 32 entries.

from .layout cimport Row


cdef extern from "block_kernels.h" nogil:
    enum:
        MOST_ACTIVE "QCCM_MOST_ACTIVE"
        TABLE_ROOM "QCCM_TABLE_ROOM"  # doubles
        NEWTON_ROOM "QCCM_NEWTON_ROOM"  # floats

    ctypedef struct Model "qccm_model":
        int width, rank, n_active
        float rows[12][12]
        float s[12]
        float v[12]
        float W[12][12]
        int subsets[1]
        float weights[1]
        float temperature, outer_barrier, inner_barrier

    # The squared distance of s from the span of each subset of the rows of R. A row whose squared
    # distance from the span of the earlier ones is at most `spanned` adds nothing.
    void subset_distances "qccm_subset_distances" (
        double* table, Row* R, const double* s, int width, double spanned, double* room)

    # table += price * sizes. Returns the least entry.
    double add_prices "qccm_add_prices" (double* table, const double* sizes, double price, int n)

    # Lists the subsets whose entries are below `ceiling`, and returns their number.
    int list_below "qccm_list_below" (int* subsets, const double* table, double ceiling, int n)

    # For each column, the least entry with it and without it. Uses up the table.
    void fold_minima "qccm_fold_minima" (double* table, int width, double* within, double* without)

    # The Newton step: `change` in D and `shift` of the linear term. Returns the rise it predicts.
    double newton_step "qccm_newton_step" (
        const Model* model, Row* change, double* shift, float* room)
