"""Keeps a factorisation up to date along the path. Subclasses have the arithmetic."""

from libc.string cimport memcpy

from .path cimport DROPPED
from .room cimport doubles, ints, room

cdef size_t MOST_SAVED = 1 << 24  # doubles; past this, levels are made again instead of saved


cdef class Chain:
    cdef size_t size(self, int count) noexcept nogil:
        """The number of values in a level."""
        return 0

    cdef int eliminate(self, Level* source, Level* target, int row, int count) except -1 nogil:
        """Eliminate `row` from the `staying` rows: `count` columns and then the target.

        The two levels may be the same.
        """
        raise NotImplementedError

    cdef int start(self, Path path, columns, const double[::1] values) except -1:
        cdef int count = len(columns), i
        cdef size_t size = self.size(count), whole = size + count
        if <size_t>len(values) != size or not all(0 <= c < path.n_columns for c in columns):
            raise ValueError("The matrix does not suit the columns.")
        cdef size_t capacity = 2 * whole + min(whole * count, MOST_SAVED)
        self.arrays, self.path = [], path
        self.staying = ints(self.arrays, count + 1)
        self.top = self.levels = <Level*>room(self.arrays, (count + 2) * sizeof(Level))
        self.top.values, self.top.count = doubles(self.arrays, capacity), count
        self.top.columns = <int*>(self.top.values + size)
        self.top.end, self.end = self.top.values + whole, self.top.values + capacity
        memcpy(self.top.values, &values[0], size * sizeof(double))
        for i in range(count):
            self.top.columns[i] = columns[i]
        return 0

    cdef Level* current(self) except NULL nogil:
        cdef bint must_save = False
        cdef int position
        while not self.path.passes(self.top.position, self.top.serial):
            self.top -= 1
        for position in range(self.top.position, self.path.depth):
            must_save |= self.path.steps[position].is_pending
            if self.path.steps[position].unit >= 0 and (
                    self.path.steps[position].decision == DROPPED) == self.eliminates_drops:
                if self.apply(position, must_save):
                    must_save = False
        return self.top

    cdef int apply(self, int position, bint must_save) except -1 nogil:
        """Eliminate the columns of one step's unit. Returns whether it had any."""
        cdef const int* unit_of = self.path.unit_of
        cdef const int* leaves_at = self.leaves_at
        cdef int* staying = self.staying
        cdef int unit = self.path.steps[position].unit, row, count, owner, i
        cdef bint has_columns = False, has_more = True
        cdef Level* source
        while has_more and not self.top.is_broken:
            source, row, count, has_more = self.top, -1, 0, False
            for i in range(source.count):
                owner = unit_of[source.columns[i]]
                if owner == unit and row < 0:
                    row = i
                else:
                    staying[count] = i
                    count += owner == unit or leaves_at[owner] > position
                    has_more |= owner == unit
            if row < 0:
                break
            staying[count] = source.count
            if source == self.levels or (
                    must_save and self.size(count) + count <= <size_t>(self.end - source.end)):
                self.top += 1
                self.top[0] = source[0]
                self.top.values = source.end
                self.top.columns = <int*>(source.end + self.size(count))
                self.top.end = source.end + self.size(count) + count
            self.eliminate(source, self.top, row, count)
            for i in range(count):
                self.top.columns[i] = source.columns[staying[i]]
            self.top.count, self.top.position = count, position + 1
            self.top.serial = self.path.serials[position + 1]
            self.path.work += self.size(count)
            has_columns, must_save = True, False
        return has_columns
