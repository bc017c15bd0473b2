from ..arithmetic.fitter cimport Fitter
from ..rules cimport Rules
from .journal cimport Journal
from ..arithmetic.memory cimport Memory


# Every subset that the search suggests comes here, to be allowed, fitted and ranked.
cdef class Judge:
    cdef object pool
    cdef Rules rules
    cdef Fitter fitter
    cdef Memory memory
    cdef Journal* journal
    cdef int size
    cdef bint wants_size  # the pool takes no smaller subset
    # On wide data with constraints, an earlier perfect fit is as hard to rule out as a better one.
    cdef bint takes_any_perfect_fit
    cdef int* units
    cdef int* is_chosen  # by unit

    # Copies of the pool's state. Cutoffs are residual norms.
    cdef double cutoff
    cdef double strict_cutoff  # for subsets that would lose a tie with `rival`
    cdef int* rival  # sorted
    cdef int rival_size
    cdef bint has_rival, done

    cdef int read_pool(self) except -1
    cdef int add_to_pool(self, int size) except -1 with gil
    cdef int offer(self, const int* extra, int count) except -1 nogil
    cdef bint is_allowed(self, int size) noexcept nogil
    cdef bint beats_rival_in_a_tie(self, int size) noexcept nogil
    cdef double cutoff_for(self, const int* state, int budget) noexcept nogil
