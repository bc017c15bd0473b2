from cpython.ref cimport PyObject

from ..arithmetic.account cimport Account
from ..arithmetic.data cimport Data
from ..arithmetic.memory cimport Memory, Scratch
from ..arithmetic.meter cimport Meter


# The levels saved along the current path, which hold all the large arrays of a search. Several
# Trees may take turns with one stack, since each can rebuild its levels from its trail.
cdef class NodeStack:
    cdef Data data, merged
    cdef Data gram_data  # one of those two, as the strategy allows
    cdef Scratch scratch, frames
    cdef Memory memory
    cdef object bounds  # makes them, for the strategy in use
    cdef list owned
    cdef long long n_users  # so far; the levels belong to the last

    # Level l lives at place l % capacity. Levels from `base` to `top` are valid.
    cdef int capacity, base, top
    cdef PyObject** levels  # two for each place, one in each arithmetic, made on first use
    cdef int* in_gram  # by place: which of the two is in use

    cdef int follow(self, strategy) except -1
    cdef object new_level(self, bint in_gram)
    cdef int create(self, int index, bint in_gram) except -1 with gil
    cdef PyObject* level(self, int height, bint in_gram) except NULL nogil
    cdef PyObject* at(self, int height) noexcept nogil
    cdef int restart(self, Meter* meter, int budget, const Account* account) except -1 nogil
    cdef int push_copy(self, bint will_drop) except -1 nogil
    cdef int move_to_gram(self, double threshold) except -1 nogil
    cdef bint pop_to(self, int position) noexcept nogil
