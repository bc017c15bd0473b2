"""Rules out all pairs of a node with budget two at once, in single precision.

Let M = Q - b b' / (residual - threshold). A subset is above the threshold exactly when its block
of M is positive definite, and keeping a column is a plain pivot on M. Cholesky's method decides
definiteness to within a few roundings of the diagonal, whatever the condition number. So with the
diagonal lowered by that much a pass is a proof, and anything else goes on in double precision.
"""

from libc.math cimport sqrt
from libc.string cimport memset

from .frame cimport SCREENS, gains
from ..arithmetic.kernels cimport combine, narrow, narrow_pivot, pairs_are_definite, scale

# A block has at most k = SCREENS + 2 columns, and errs by at most k (k + 3) roundings of 2^-24.
cdef double DEFLATION = 4e-6
cdef int NODES_PER_MATRIX = 10


cdef bint no_pair_fits(Frame* frame, int n_kept, double threshold, Journal* journal) noexcept nogil:
    cdef int wide = (frame.m + 7) & ~7, size = wide * (wide + 1), slot
    cdef int needed = n_kept - frame.first_screened  # the last keep is applied on the fly
    cdef float* screen
    if needed < 1 or not (frame.n_screened or form_first(frame, wide, threshold, journal)):
        return False
    while True:
        screen = frame.screens + (frame.n_screened - 1) * size
        slot = frame.kept[frame.first_screened + frame.n_screened - 1]
        if not screen[wide * wide + slot] > 0:
            return False
        journal.meter.work += 20 + size // 25
        if frame.n_screened == needed:
            return pairs_are_definite(screen, slot, frame.closed, frame.screens + SCREENS * size,
                                      wide)
        narrow_pivot(screen + size, screen, slot, wide)
        frame.n_screened += 1


cdef bint form_first(Frame* frame, int wide, double threshold, Journal* journal) noexcept nogil:
    """The threshold only ever falls, and a matrix formed for a higher one stays valid."""
    cdef int n = frame.n, n_kept = frame.first_screened, i
    cdef double* rows = frame.keeps.rows
    cdef double* row = frame.end
    cdef float* diagonal = frame.screens + wide * wide
    # Forming the matrix costs as much as a few nodes, which may be all that there are.
    frame.refusals += 1
    if frame.refusals <= NODES_PER_MATRIX:
        return False
    gains(frame, n_kept, journal)
    cdef double need = frame.residuals[n_kept] - threshold
    if not need > 0:
        return False
    frame.n_pivoted = n_kept  # The next pivot's row holds the scaled b for now.
    scale(rows + n_kept * n, 1 / sqrt(need), frame.keeps.levels + 3 * n_kept * n, n)
    memset(frame.screens, 0, wide * (wide + 1) * sizeof(float))
    for i in range(frame.m):
        combine(row, frame.keeps.matrix + i * n, rows, rows + i, n, n_kept + 1, n)
        diagonal[i] = row[i] * (1 - DEFLATION)
        row[i] *= 1 - 2 * DEFLATION
        narrow(frame.screens + i * wide, row, n)
    frame.n_screened = 1
    journal.meter.work += n * (10 + n * (n_kept + 3) // 10)
    return True
