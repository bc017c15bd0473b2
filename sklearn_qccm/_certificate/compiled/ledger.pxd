from .chain cimport Level
from .duals cimport Duals
from .path cimport Path


# Lower bounds on what the kept units of a priced node cost, and on what each free one adds.
cdef class Ledger:
    cdef list arrays
    cdef Path path
    cdef bint is_sum
    cdef int n_targets, n_limits
    cdef int* widths
    cdef int* least
    cdef int* hidden
    cdef int* by_width  # the units, the widest first
    cdef double* limits
    cdef double doubt  # by which they are lowered while a failure is reviewed
    cdef double clear
    cdef int* weights  # by unit, from weigh()
    cdef int* sorted_weights

    # By position on the path, for the node with that serial.
    cdef long long* serials
    cdef int* spent_at
    cdef int* n_vectors_at
    cdef int position  # up to which they have been filled

    # An orthonormal basis of kept columns that are clearly independent.
    cdef int height
    cdef int* starts  # by unit, among `columns`
    cdef double* columns
    cdef double* basis
    cdef double* products

    cdef double limit(self, int total) noexcept nogil
    cdef int first_total(self, int lo) noexcept nogil
    cdef int spent(self) noexcept nogil
    cdef int spent_with(self, int unit) noexcept nogil
    cdef int extend(self, int unit, int* n_vectors) noexcept nogil
    cdef bint needs_duals(self) noexcept nogil
    cdef void weigh(self, Duals duals, const Level* level) noexcept nogil
    cdef int most_units(self, int left) noexcept nogil
    cdef long long most_total(self) noexcept nogil
