"""The sweep operator, on the rows of the Gram matrix that a subset needs."""

from libc.string cimport memcpy, memset

from ..arithmetic.columns cimport Vector, product
from ..arithmetic.kernels cimport dot, padded, scale, subtract
from ..arithmetic.memory cimport room_for

cdef size_t MOST_ENTRIES = 1 << 26  # of the tableau; the cache may have a quarter as many
cdef double SMALLEST_PIVOT = 1e-13  # some hundreds of rounding errors, on columns of length 1
cdef double PIVOT_ERROR = 1e-14  # for each unit of the squared length of a column's coefficients
cdef long long LONG_PASS = 500_000  # in work

cdef enum:
    BATCH = 6


cdef class Tableau:
    def __init__(self, Data data):
        cdef int j
        self.data, self.memory = data, Memory()
        self.n, self.smallest_pivot = padded(data.n_columns), SMALLEST_PIVOT
        self.memory.doubles(&self.b, self.n)
        self.memory.doubles(&self.d, self.n)
        self.memory.doubles(&self.first_b, self.n + 1)
        self.memory.doubles(&self.first_d, self.n)
        self.memory.doubles(&self.pivot_row, self.n)
        self.memory.ints(&self.cached_at, self.n)
        self.memory.ints(&self.members, self.n)
        self.memory.ints(&self.row_of, self.n)
        self.memory.ints(&self.chosen, self.n)
        self.memory.doubles(&self.room, data.n_rows)
        cdef Vector target = data.columns.vector(data.columns.target)
        for j in range(data.n_columns):
            self.first_b[j], self.first_d[j] = product(data.columns, j, target), data.square(j)
        self.first_b[self.n] = dot(target.entries, target.entries, data.n_rows)
        self.most_columns = MOST_ENTRIES // max(self.n, 1)
        is_long = data.columns.dense != NULL and data.columns.work * self.n > LONG_PASS
        self.batch = max(min(BATCH if is_long else 1, self.most_columns // 4), 1)
        self.clear()

    cdef void clear(self) noexcept nogil:
        """Empty the subset, and with it all rounding that has built up."""
        self.rank = self.size = self.n_spanned = 0
        self.loss = self.first_b[self.n]
        memcpy(self.b, self.first_b, self.n * sizeof(double))
        memcpy(self.d, self.first_d, self.n * sizeof(double))
        memset(self.row_of, -1, self.n * sizeof(int))
        memset(self.chosen, 0, self.n * sizeof(int))
        self.work += self.n

    cdef bint is_full(self) noexcept nogil:
        """Whether there is no memory for another unit."""
        return self.rank + self.n_spanned + self.data.widest > self.most_columns

    cdef int add(self, int unit) except -1 nogil:
        cdef int column
        self.chosen[unit] = True
        self.size += 1
        for column in range(self.data.starts[unit], self.data.starts[unit + 1]):
            self.n_spanned += not self.add_column(column)
        return 0

    cdef int remove(self, int unit) except -1 nogil:
        cdef int column
        self.chosen[unit] = False
        self.size -= 1
        for column in range(self.data.starts[unit], self.data.starts[unit + 1]):
            if self.row_of[column] >= 0:
                self.remove_column(column)
            else:
                self.n_spanned -= 1
        if self.n_spanned:  # Those that the unit helped to span now count.
            self.work += self.n
            for column in range(self.data.n_columns):
                if self.row_of[column] < 0 and self.chosen[self.data.unit_of[column]]:
                    self.n_spanned -= self.add_column(column)
        return 0

    cdef double rough_gain(self, int unit, int* rank) noexcept nogil:
        """Ignores how a group's columns overlap, and counts none with a forbidden sign."""
        cdef double gain = 0
        cdef int j
        rank[0] = 0
        for j in range(self.data.starts[unit], self.data.starts[unit + 1]):
            if self.d[j] > SMALLEST_PIVOT:
                rank[0] += 1
                if not (self.data.is_constrained and self.data.forbids(j, self.b[j])):
                    gain += self.b[j] * self.b[j] / self.d[j]
        return gain

    cdef double gain(self, int unit, int* rank) except? -1 nogil:
        """What adding the unit takes from the loss, and adds to the rank."""
        cdef int first = self.data.starts[unit], width = self.data.starts[unit + 1] - first, i, j
        cdef const double* gram
        cdef double* row
        if width == 1 or self.data.is_constrained:
            return self.rough_gain(unit, rank)
        self.memory.doubles(&self.block, <size_t>width * (width + 1))
        for j in range(width):
            gram, row = self.gram_row(first + j), self.block + <size_t>j * width
            memcpy(row, gram + first, width * sizeof(double))
            for i in range(self.rank):
                subtract(row + j, gram[self.members[i]], self.rows + <size_t>i * self.n + first + j,
                         width - j)
            row[j] = self.d[first + j]
        memcpy(self.block + <size_t>width * width, self.b + first, width * sizeof(double))
        self.work += <long long>width * self.rank * (4 + width // 6)
        return self.eliminate_block(width, rank)

    cdef double cost(self, int unit) except? -1 nogil:
        """What removing the unit adds to the loss, unless spanned columns take its place."""
        cdef int first = self.data.starts[unit], width = self.data.starts[unit + 1] - first, i, j
        cdef int rank
        self.memory.doubles(&self.block, <size_t>width * (width + 1))
        memset(self.block, 0, <size_t>width * (width + 1) * sizeof(double))
        for i in range(width):
            if self.row_of[first + i] >= 0:
                self.block[<size_t>width * width + i] = self.b[first + i]
                for j in range(i, width):
                    if self.row_of[first + j] >= 0:
                        self.block[<size_t>i * width + j] = -self.rows[
                            <size_t>self.row_of[first + i] * self.n + first + j]
        return self.eliminate_block(width, &rank)

    cdef double eliminate_block(self, int width, int* rank) noexcept nogil:
        """v' inv(M) v, for the upper triangle M and the vector v in `block`."""
        cdef double* vector = self.block + <size_t>width * width
        cdef double* row
        cdef double total = 0
        cdef int i, j
        rank[0] = 0
        for i in range(width):
            row = self.block + <size_t>i * width
            if row[i] > SMALLEST_PIVOT * width:
                rank[0] += 1
                total += vector[i] * vector[i] / row[i]
                for j in range(i + 1, width):
                    vector[j] -= row[j] / row[i] * vector[i]
                    subtract(self.block + <size_t>j * width + j, row[j] / row[i], row + j,
                             width - j)
        self.work += 20 + <long long>width * width * (3 + width // 20)
        return total

    cdef const double* gram_row(self, int column) except NULL nogil:
        """Valid until the next call."""
        if not self.cached_at[column]:
            self.cache_rows(column)
        return self.cache + <size_t>(self.cached_at[column] - 1) * self.n

    cdef int cache_rows(self, int column) except -1 nogil:
        """A long pass waits for memory. So it also serves the columns that may be wanted next."""
        cdef Vector vectors[BATCH]
        cdef int count = 0, i, j
        if self.n_cached + self.batch > self.most_columns // 4:
            memset(self.cached_at, 0, self.n * sizeof(int))
            self.n_cached = 0
        self.memory.doubles(&self.cache, room_for(self.n_cached + self.batch) * self.n)
        cdef double* out = self.cache + <size_t>self.n_cached * self.n
        while column >= 0:
            vectors[count] = self.data.columns.view(column, self.room)
            count, self.n_cached = count + 1, self.n_cached + 1
            self.cached_at[column] = self.n_cached
            column = self.most_promising() if count < self.batch else -1
        for j in range(self.data.n_columns):
            for i in range(count):
                out[<size_t>i * self.n + j] = product(self.data.columns, j, vectors[i])
        self.work += self.n * self.data.columns.work * (2 + count) // 3
        return 0

    cdef int most_promising(self) noexcept nogil:
        """Of the columns without a row in the cache, or -1."""
        cdef double highest = 0
        cdef int best = -1, j
        for j in range(self.data.n_columns):
            if (self.b[j] * self.b[j] > highest * self.d[j] and self.d[j] > SMALLEST_PIVOT
                    and not (self.cached_at[j] or self.data.forbids(j, self.b[j]))):
                best, highest = j, self.b[j] * self.b[j] / self.d[j]
        return best

    cdef bint is_independent(self, int column) noexcept nogil:
        """A pivot that is only rounding error would ruin every row."""
        cdef double square = 0, entry
        cdef int i
        if not self.d[column] > SMALLEST_PIVOT:
            return False
        for i in range(self.rank):
            entry = self.rows[<size_t>i * self.n + column]
            square += entry * entry
        return self.d[column] > PIVOT_ERROR * square

    cdef int add_column(self, int column) except -1 nogil:
        """Returns False if the subset spans it."""
        if not self.is_independent(column):
            return False
        self.memory.doubles(&self.rows, room_for(self.rank + 1) * self.n)
        cdef const double* gram = self.gram_row(column)
        cdef double* new = self.rows + <size_t>self.rank * self.n
        cdef double pivot = self.d[column]
        cdef int i
        memcpy(self.pivot_row, gram, self.n * sizeof(double))
        for i in range(self.rank):
            subtract(self.pivot_row, gram[self.members[i]], self.rows + <size_t>i * self.n, self.n)
        for i in range(self.rank):
            self.pivot_row[self.members[i]] = self.rows[<size_t>i * self.n + column]
        self.work += <long long>self.rank * (6 + self.n // 6)
        self.sweep(column, pivot, 1)
        scale(new, 1 / pivot, self.pivot_row, self.n)
        new[column] = -1 / pivot
        self.members[self.rank], self.row_of[column] = column, self.rank
        self.rank += 1
        return True

    cdef void remove_column(self, int column) noexcept nogil:
        cdef int i = self.row_of[column]
        cdef double* old = self.rows + <size_t>i * self.n
        memcpy(self.pivot_row, old, self.n * sizeof(double))
        self.rank -= 1
        if i < self.rank:
            memcpy(old, self.rows + <size_t>self.rank * self.n, self.n * sizeof(double))
        self.members[i] = self.members[self.rank]
        self.row_of[self.members[i]] = i
        self.row_of[column] = -1
        self.sweep(column, self.pivot_row[column], -1)
        self.d[column] = -1 / self.pivot_row[column]

    cdef void sweep(self, int column, double pivot, double sign) noexcept nogil:
        """The sweep operator on `column`, whose row of the swept matrix is in `pivot_row`."""
        cdef double step = self.b[column] / pivot, inverse = 1 / pivot, factor
        cdef double* row
        cdef int i
        self.loss -= step * self.b[column]
        subtract(self.b, step, self.pivot_row, self.n)
        self.b[column] = sign * step
        for i in range(self.n):
            self.d[i] -= inverse * self.pivot_row[i] * self.pivot_row[i]
        for i in range(self.rank):
            row = self.rows + <size_t>i * self.n
            factor = row[column] * inverse
            subtract(row, factor, self.pivot_row, self.n)
            row[column] = sign * factor
        self.work += 50 + <long long>(self.rank + 4) * (6 + self.n // 5)
