# The vectorised loops. Except in dot and subtract, n is rounded up by `padded`, and every array
# must be that long.

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t


cdef extern from "kernels.h" nogil:
    bint uses_avx2 "qccm_uses_avx2" ()

    double dot "qccm_dot" (const double* a, const double* b, int n)

    # out -= factor * a
    void subtract "qccm_subtract" (double* out, double factor, const double* a, int n)

    # out = factor * a
    void scale "qccm_scale" (double* out, double factor, const double* a, int n)

    # The upper triangle of matrix -= factor * a a'
    void rank_one "qccm_rank_one" (
        double* matrix, ptrdiff_t stride, int n, const double* a, double factor)

    # out = base - sum of factors[k * stride] * (row k), over k < count
    void combine "qccm_combine" (
        double* out, const double* base, const double* rows, const double* factors,
        ptrdiff_t stride, int count, int n)

    # Row r of out -= sum of factors[k * stride + r] * (row k), for r < 4. `lower` says that the
    # rows form a lower triangle, whose zeros are skipped.
    void combine_four "qccm_combine_four" (
        double* out, const double* rows, const double* factors, ptrdiff_t stride, int count,
        int n, bint lower)

    # One left-looking Cholesky step on j, which appends row `count` to rows. `old` and `new` each
    # hold three vectors: value, diagonal, value^2 / diagonal. Counts the free ratios above slack.
    int pivot "qccm_pivot" (
        double* rows, int count, const double* matrix_row, int j, const double* old, double* new,
        const int64_t* is_free, double slack, int n)

    # The free position with the largest a + weight * b, to nine digits.
    int best_score "qccm_best_score" (
        const double* a, const double* b, double weight, const int64_t* is_free, int n)

    # With q = row - factor * left: the largest (b - step q)^2 - need (d - inverse q^2).
    double best_partner "qccm_best_partner" (
        const double* row, const double* left, double factor, const double* b, const double* d,
        double step, double inverse, double need, int n)

    # The position with the largest gain (b + step row)^2 / (d + inverse row^2), or -1. It must
    # allow the sign of b + step row, have a denominator above `smallest`, and a gain that differs
    # from the cost step^2 / inverse by more than `least_change`.
    int best_swap "qccm_best_swap" (
        const double* row, const double* b, const double* d, const double* may_rise,
        const double* may_fall, double step, double inverse, double least_change, double smallest,
        int n)

    # A narrow matrix is n rows of floats, for n a multiple of 8, and then its diagonal once more.
    void narrow "qccm_narrow" (float* out, const double* a, int n)

    # new = old, with j eliminated.
    void narrow_pivot "qccm_narrow_pivot" (float* new, const float* old, int j, int n)

    # With j eliminated and `closed` added to the last row: whether entry^2 < d[row] d[column]
    # everywhere. The entries on the diagonal must be a little below those of the last row.
    bint pairs_are_definite "qccm_pairs_are_definite" (
        const float* matrix, int j, const float* closed, float* d, int n)


cdef inline int padded(int n) noexcept nogil:
    return (n + 3) & ~3
