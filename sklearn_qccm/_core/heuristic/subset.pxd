from ..arithmetic.active_set cimport ActiveSet
from ..arithmetic.data cimport Data
from ..arithmetic.memory cimport Memory
from ..rules cimport Rules
from .tableau cimport Tableau


cdef enum:
    BARRED = -1  # in `n_entering`


# A subset that keeps to the rules and the constraints as units enter and leave.
cdef class Subset:
    cdef Data data
    cdef Memory memory
    cdef Rules rules
    cdef Tableau tableau  # prices every change as if there were no constraints
    cdef ActiveSet constrained  # None without constraints
    cdef int* is_forced  # by unit
    cdef int* n_dependents  # by unit: the chosen ones that need it
    cdef int size  # its cost, or its number of units
    cdef int hidden_rank  # the part of its rank that the tableau does not show

    cdef double loss  # as `settle` left it; infinite if a sum cannot be met
    cdef int* n_entering  # by unit, as `survey` left it: its size with those that it brings in

    cdef void clear(self) noexcept nogil
    cdef int enter(self, int unit) except -1 nogil
    cdef int leave(self, int unit) except -1 nogil
    cdef int settle(self) except -1 nogil
    cdef void survey(self, int leaving) noexcept nogil
    cdef bint may_leave_alone(self, int unit) noexcept nogil
    cdef int size_of(self, int unit) noexcept nogil
    cdef int rank(self) noexcept nogil
    cdef long long work(self) noexcept nogil
    cdef int put(self, int unit, bint is_in) except -1 nogil
