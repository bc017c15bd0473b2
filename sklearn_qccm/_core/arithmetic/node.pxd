from .data cimport Data
from ..tree.journal cimport Journal
from .memory cimport Memory, Scratch


cdef enum:
    FREE = 0
    KEPT = 1
    DROPPED = 2


cdef inline double relative_margin() noexcept nogil:
    # Pays for turning an error in a column into a deflation of its diagonal entry.
    return 1e-9


cdef inline double gain_weight(double floor, double residual, double limit) noexcept nogil:
    """The search branches on the largest cost + gain_weight * gain.

    That takes the cost as a share of what may yet be lost, and the gain as a share of what must yet
    be gained.
    """
    return (limit - floor) / max(residual - limit, 1e-3 * (limit - floor) + 1e-300)


cdef inline double widened(double cutoff, double margin) noexcept nogil:
    """The loss above which a node's figures prove a residual norm above the cutoff."""
    return (cutoff + margin) * (cutoff + margin) * (1 + relative_margin())


cdef class Node:
    cdef char apart[128]  # from another thread's node, which Python may allocate next door
    cdef Data data
    cdef Memory memory
    cdef Scratch scratch
    cdef Journal* journal

    cdef int position  # how much of the trail has been applied
    cdef int visits  # steps taken since the last branch; the first one counts as a node
    cdef int budget, n_free, m  # m is the number of free columns
    cdef int* state  # by unit
    cdef int* free  # the free units, in no order
    cdef int* columns  # by slot
    cdef int* slots  # by column

    # Set by measure(), in squared norms, and valid against widened(cutoff, margin).
    cdef double floor  # at most the loss with every free unit kept
    cdef double residual  # at most the loss with none kept
    cdef double* cost  # by unit: dropping it adds at least this to floor
    cdef double* gain  # by unit: keeping it alone takes at most this from residual
    cdef double margin

    # The relaxation. Bounds hold only while `relaxed`, and for the witness numbered `witness`.
    cdef bint relaxed
    cdef long long witness
    cdef bint settled  # the ascent has had its turn at this node
    cdef double bound
    cdef double* bound_if_kept  # by unit, from measure_children()
    cdef double* bound_if_dropped

    cdef double* block  # scratch for the widest unit
    cdef double* block_vector

    cdef void copy_lists(self, Node other) noexcept nogil
    cdef int apply(self, int entry) except -1 nogil

    cdef int copy(self, Node other, bint will_drop) except -1 nogil
    cdef int keep_slot(self, int slot) except -1 nogil
    cdef void drop_slot(self, int slot) noexcept nogil
    cdef int measure(self) except -1 nogil
    cdef bint can_relax(self) noexcept nogil
    cdef int tighten(self, double limit) except -1 nogil
    cdef void measure_children(self) noexcept nogil
    cdef void write_witness(self) noexcept nogil
