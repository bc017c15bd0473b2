from .path cimport Path

# A matrix with a row for each of `count` columns, and a last row for the target.
cdef struct Level:
    int position  # it takes in the steps before this one,
    long long serial  # on the path through this node
    int count
    int* columns  # those of one unit are neighbours; some may have been decided since `position`
    double* values
    double* end  # of its memory
    bint is_broken  # an elimination has failed, so the values mean nothing
    int n_eliminated
    double loss, longest  # for Duals


# Carries a matrix down the path. One kind of decision eliminates a unit's columns, and the other
# only deletes them. Levels are made when they are asked for, and saved for the children to come.
cdef class Chain:
    cdef list arrays
    cdef Path path
    cdef bint eliminates_drops
    cdef const int* leaves_at  # by unit: the step at which its rows go
    cdef Level* levels  # the first is the root's, and never changes
    cdef Level* top
    cdef double* end
    cdef int* staying  # the rows of a level that go into the next

    cdef size_t size(self, int count) noexcept nogil
    cdef int eliminate(self, Level* source, Level* target, int row, int count) except -1 nogil
    cdef int start(self, Path path, columns, const double[::1] values) except -1
    cdef Level* current(self) except NULL nogil
    cdef int apply(self, int position, bint must_save) except -1 nogil
