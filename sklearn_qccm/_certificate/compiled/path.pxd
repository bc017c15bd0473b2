cdef enum:
    FREE, KEPT, DROPPED
    FORCED  # still free in the proof, but every subset that meets the limit holds it
    AT_MOST, ABOVE, COUNT  # steps without a unit: the sides of a total, and the start of counting
    NEVER = 1 << 30

cdef struct Step:
    int unit, decision
    bint is_pending  # the other child is still to come
    int total  # that it branches on
    int budget, spare, lo, hi  # as they were before it
    bint is_counting


# The steps from the root to the current node. A *position* is a number of steps.
cdef class Path:
    cdef list arrays
    cdef int n_units, n_columns
    cdef int* unit_of  # by column
    cdef Step* steps
    cdef int depth, capacity
    cdef long long* serials  # by position: a new number for each node that is entered
    cdef long long n_entered
    cdef int* state  # by unit, as the proof has it: FREE, KEPT or DROPPED
    cdef int* decided_at  # by unit: the step that branched on it, or NEVER
    cdef int* settled_at  # by unit: the step that first forced it or branched on it, or NEVER
    cdef int budget
    cdef int spare  # the budget less the forced units; below 0, no subset here meets the limit
    cdef int lo, hi  # the totals that the branches leave
    cdef bint is_counting
    cdef double work  # roughly, in multiplications

    cdef void take(self, int unit, int decision, bint is_pending) noexcept nogil
    cdef void take_total(self, int total, int decision, bint is_pending) noexcept nogil
    cdef void push(self, int unit, int total, int decision, bint is_pending) noexcept nogil
    cdef bint turn(self) noexcept nogil
    cdef bint passes(self, int position, long long serial) noexcept nogil
    cdef tuple node_at(self, int position)
