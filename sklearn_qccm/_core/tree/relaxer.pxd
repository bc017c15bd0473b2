from ..bounds.bound cimport Bound
from ..bounds.proof cimport Proof
from .journal cimport Journal
from .level cimport Level


# Raises the bound of a node, and turns it into leaves of the proof.
cdef class Relaxer:
    cdef Journal* journal

    # Witnesses are numbered, so that one shared by several leaves is written once.
    cdef long long n_witnesses, last_written
    cdef int written_at  # it lists only the columns that were free this far down the trail

    # A start for bounds that have none: at first the caller's, then that of the first relaxed node.
    cdef Bound seed
    cdef bint seed_is_final

    # Until the root has branched, its witness also proves a weaker claim, all by itself.
    cdef bint is_at_root
    cdef const double* factors  # by total, for a criterion
    cdef double root_value
    cdef double root_level  # no subset of a lower size is within the cutoff, or has a lower score
    cdef size_t n_taken  # bytes that have been taken from the journal's proof
    cdef size_t n_before_root  # and those of it that `root_proof` follows
    cdef Proof root_proof

    cdef bint has_start(self, Level level) noexcept nogil
    cdef int tighten(self, Level level, double threshold) except -1 nogil
    cdef void note_root(self, Bound bound, double threshold) noexcept nogil
    cdef double least_score(self, Bound bound, double threshold) noexcept nogil
    cdef void note_fixing(self, Level level) noexcept nogil
    cdef void write_witness(self, Level level) noexcept nogil
    cdef int close(self, Level level) noexcept nogil
    cdef int fix(self, Level level, double threshold) except -1 nogil
    cdef void leave_below(self, int position) noexcept nogil
