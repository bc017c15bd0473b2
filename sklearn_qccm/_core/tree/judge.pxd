from ..arithmetic.account cimport Account
from ..arithmetic.data cimport Data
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
    cdef Account account  # of the root
    cdef int budget  # the most units in a subset
    cdef bint wants_size  # the pool takes no smaller subset
    # On wide data with constraints, an earlier perfect fit is as hard to rule out as a better one.
    cdef bint takes_any_perfect_fit
    cdef int* units
    cdef int* is_chosen  # by unit

    # Copies of the pool's state. Cutoffs are residual norms.
    cdef double* cutoffs  # by total, if the account has any
    cdef double flat_cutoff  # otherwise
    cdef double rivals_cutoff  # for subsets that would lose a tie with `rival`
    cdef int highest  # total that is still wanted
    cdef int* rival  # sorted
    cdef int rival_size, rival_total
    cdef bint has_rival, done
    cdef double* factors  # by total, for a criterion
    cdef int excess  # as in Ranks

    # What those come to at the node that the search has turned to.
    cdef int total  # the least there, or the only one that can win; -1 without costs
    cdef bint can_rank_ties  # by their units alone
    cdef double cutoff, strict_cutoff

    cdef int open_ranks(self, Data data) except -1
    cdef double cutoff_at(self, int total) noexcept nogil
    cdef void turn_to(self, const Account* account) noexcept nogil
    cdef void set_cutoffs(self) noexcept nogil
    cdef bint is_affordable(self, int size) noexcept nogil
    cdef int read_pool(self) except -1
    cdef int add_to_pool(self, int size) except -1 with gil
    cdef int offer(self, const int* extra, int count) except -1 nogil
    cdef bint is_allowed(self, int size) noexcept nogil
    cdef bint beats_rival_in_a_tie(self, int size) noexcept nogil
    cdef double cutoff_for(self, const int* state, int budget) noexcept nogil
