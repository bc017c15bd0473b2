"""Lays out the frames of the cheap search, and forms a smaller one from a larger."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memset

from ..arithmetic.kernels cimport combine, padded


cdef size_t frame_size(int m) noexcept nogil:
    cdef size_t wide = (m + 7) & ~7
    return padded(m) * <size_t>(6 * m + 16) + SCREENS * wide * (wide + 2) // 2


cdef void lay_out(Frame* frame, double* space, int m, int budget) noexcept nogil:
    """A path keeps at most `budget` units and drops at most the rest, so the sides share m rows."""
    cdef int n = padded(m), i
    frame.m, frame.n, frame.n_pivoted, frame.n_decided = m, n, 0, 0
    frame.is_free = <int64_t*>space
    frame.units = <int*>(space + n)
    frame.kept = frame.units + n
    frame.decided = <int*>(space + 2 * n)
    frame.residuals = space + 3 * n
    frame.drops.matrix = space + 5 * n
    frame.keeps.matrix = frame.drops.matrix + m * n
    frame.drops.rows = frame.keeps.matrix + m * n
    frame.keeps.rows = frame.drops.rows + (m - budget) * n
    frame.drops.levels = frame.keeps.rows + budget * n
    frame.keeps.levels = frame.drops.levels + 3 * (m - budget + 1) * n
    frame.screens = <float*>(space + n * (6 * m + 16))
    frame.closed = <float*>(space + n * (6 * m + 14))
    frame.n_screened = frame.refusals = 0
    frame.first_screened = max(budget - 2 - SCREENS, 0)
    for i in range((m + 7) & ~7):
        frame.closed[i] = 0 if i < m else INFINITY
    frame.end = space + frame_size(m)
    memset(frame.is_free, 0, n * sizeof(int64_t))
    memset(frame.is_free, 255, m * sizeof(int64_t))


cdef void fill_first_level(Side* side, int m, int n) noexcept nogil:
    """The values are in place; add the diagonal, the ratios and the padding."""
    cdef double* level = side.levels
    cdef int i
    for i in range(m):
        level[n + i] = side.matrix[i * (n + 1)]
        level[2 * n + i] = level[i] * level[i] / level[n + i]
    for i in range(m, n):
        level[i], level[n + i], level[2 * n + i] = 0, 1, 0


cdef void compact(Side* new, const Side* old, int pivots, int n, const int* slots, int m,
                  double* spare) noexcept nogil:
    """Apply the pivots to the rows and columns at `slots`. `spare` holds pivots x padded(m)."""
    cdef int stride = padded(m), i, j
    cdef const double* source
    cdef double* row
    for j in range(pivots):
        source, row = old.rows + j * n, spare + j * stride
        for i in range(m):
            row[i] = source[slots[i]]
        for i in range(m, stride):
            row[i] = 0
    for j in range(m):
        source, row = old.matrix + slots[j] * n, new.matrix + j * stride
        for i in range(m):
            row[i] = source[slots[i]]
        for i in range(m, stride):
            row[i] = 0
        if pivots:
            combine(row, row, spare, spare + j, stride, pivots, stride)
        new.levels[j] = old.levels[3 * pivots * n + slots[j]]
    fill_first_level(new, m, stride)
