# The state of the cheap search. A pivot computes one row from the rows before it and updates only
# vectors, so it costs a few passes over the free columns.

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from .journal cimport Journal
from ..arithmetic.kernels cimport pivot


cdef enum:
    SCREENS = 4

# One of the two sides of a frame, P or Q, under a stack of pivots.
cdef struct Side:
    double* matrix  # as it was when the frame was formed
    double* rows  # one Cholesky row for each pivot
    double* levels  # after each number of pivots: value, diagonal, value^2 / diagonal

# Compact matrices for the units that were free when the frame was formed. All strides are n.
cdef struct Frame:
    int m, n
    Side drops, keeps
    int* units
    int64_t* is_free  # all bits set or none

    int* kept  # slots, in the order kept
    int n_pivoted  # keeps are pivoted only when needed; this many of `kept` have been
    double* residuals  # after each number of keeps

    # See screen.pyx. Matrix i is for first_screened + i keeps; this many are current.
    float* screens
    float* closed  # by slot: infinity unless free
    int first_screened, n_screened
    int refusals  # nodes that have asked for the first matrix since it went stale

    int* decided  # slots, to be freed again on the way up
    int n_decided
    double* end  # where the next frame may start


cdef size_t frame_size(int m) noexcept nogil
cdef void lay_out(Frame* frame, double* space, int m, int budget) noexcept nogil
cdef void fill_first_level(Side* side, int m, int n) noexcept nogil
cdef void compact(Side* new, const Side* old, int pivots, int n, const int* slots, int m,
                  double* spare) noexcept nogil


cdef inline void close(Frame* frame, int slot) noexcept nogil:
    frame.is_free[slot], frame.closed[slot] = 0, INFINITY
    frame.decided[frame.n_decided] = slot
    frame.n_decided += 1


cdef inline void reopen(Frame* frame, int n_decided) noexcept nogil:
    cdef int slot
    while frame.n_decided > n_decided:
        frame.n_decided -= 1
        slot = frame.decided[frame.n_decided]
        frame.is_free[slot], frame.closed[slot] = -1, 0


cdef inline void keep(Frame* frame, int n_kept, int slot) noexcept nogil:
    # Siblings often keep the same units in the same order, and then the pivots still stand.
    if frame.kept[n_kept] != slot:
        frame.kept[n_kept] = slot
        frame.n_pivoted = min(frame.n_pivoted, n_kept)
        if n_kept < frame.first_screened:
            frame.refusals = 0
        frame.n_screened = min(frame.n_screened, max(n_kept + 1 - frame.first_screened, 0))


cdef inline const double* gains(Frame* frame, int n_kept, Journal* journal) noexcept nogil:
    """Catch up on the keeps' pivots."""
    cdef int n = frame.n, slot
    cdef double* level
    while frame.n_pivoted < n_kept:
        slot, level = frame.kept[frame.n_pivoted], frame.keeps.levels + 3 * frame.n_pivoted * n
        pivot(frame.keeps.rows, frame.n_pivoted, frame.keeps.matrix + slot * n, slot, level,
              level + 3 * n, frame.is_free, INFINITY, n)
        frame.residuals[frame.n_pivoted + 1] = (
            frame.residuals[frame.n_pivoted] - level[2 * n + slot])
        frame.n_pivoted += 1
        journal.meter.work += 25 + n
    return frame.keeps.levels + (3 * n_kept + 2) * n
