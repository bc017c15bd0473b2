"""The directions in which each free unit's coefficients can be bounded, and their products."""

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from ...arithmetic.dense cimport add_gram, read_row
from ...arithmetic.kernels cimport dot, padded, subtract
from ...arithmetic.node cimport least_pivot, null_noise


cdef enum Role:
    AXIS, PIVOT, UNUSED, UNDECIDED


cdef class Axes:
    def __init__(self, Data data):
        self.memory, self.room, self.dual_room = Memory(), Scratch(), Scratch()
        self.memory.reserve(<void**>&self.parts, data.n_units * sizeof(Part))
        self.memory.ints(&self.columns, data.n_columns)
        self.memory.doubles(&self.c, data.n_columns + 4)
        self.memory.doubles(&self.lengths, data.n_columns)

    cdef int load(self, Node node) except -1 nogil:
        """For a measured node that has_duals."""
        cdef const int* starts = node.data.starts
        cdef int first = 0, i, j
        cdef size_t n_steps = 0
        cdef Part* part
        self.n_parts, self.count = node.n_free, 0
        for i in range(node.n_free):
            part = self.parts + i
            part.unit, part.first_column = node.free[i], first
            part.width = starts[part.unit + 1] - starts[part.unit]
            for j in range(part.width):
                self.columns[first + j] = starts[part.unit] + j
            first += part.width
        if node.has_inverse():
            return self.load_gram(<GramNode>node)
        node.find_duals(&self.duals, self.dual_room)
        self.memory.doubles(&self.vectors, <size_t>node.m * self.duals.stride)
        for i in range(node.n_free):
            part = self.parts + i
            part.first_axis, part.first_step = self.count, n_steps
            self.load_part(part, node)
            self.count += part.n_axes
            n_steps += <size_t>(part.n_axes + part.n_pivots) * part.n_pivots
        self.reserve()
        add_gram(self.P, self.stride, self.count, 1, self.vectors, self.duals.stride,
                 self.duals.rank, self.room.borrow(2 * <size_t>self.duals.rank * self.stride))
        for i in range(self.count):
            self.c[i] = dot(self.vectors + <size_t>i * self.duals.stride, self.duals.target,
                            self.duals.rank)
            for j in range(i):
                self.P[<size_t>i * self.stride + j] = self.P[<size_t>j * self.stride + i]
        node.meter.work += <long long>self.count * (
            self.duals.stride + self.count * (16 + self.duals.rank) // 25)
        return 0

    cdef int reserve(self) except -1 nogil:
        self.stride = padded(self.count)
        self.memory.doubles(&self.P, <size_t>self.stride * self.stride)
        memset(self.P, 0, <size_t>self.stride * self.stride * sizeof(double))
        return 0

    cdef int load_gram(self, GramNode node) except -1 nogil:
        """Every column is an axis."""
        cdef double* row = self.room.borrow(2 * node.stride)
        cdef int* slots = <int*>(row + node.stride)
        cdef int i, j
        self.count = node.m
        self.reserve()
        self.duals = Duals(NULL, NULL, 0, node.m, 0, False, node.dual_error())
        for i in range(self.n_parts):
            self.parts[i].first_axis = self.parts[i].first_column
            self.parts[i].n_axes, self.parts[i].n_pivots = self.parts[i].width, 0
        for i in range(node.m):
            slots[i] = node.slots[self.columns[i]]
        for i in range(node.m):
            read_row(row, node.P, node.stride, node.m, slots[i])
            for j in range(node.m):
                self.P[<size_t>i * self.stride + j] = row[slots[j]]
            self.c[i], self.lengths[i] = node.c[slots[i]], sqrt(row[slots[i]])
        node.meter.work += 100 + <long long>node.m * node.m
        return 0

    cdef int load_part(self, Part* part, Node node) except -1 nogil:
        """Eliminate the null parts, the longest first, as the block bound does."""
        cdef int width = part.width, rank = self.duals.rank, d = self.duals.nullity
        cdef int most = min(width, d), n_pivots = 0, pivot, place = 0, i, j
        cdef size_t stride = self.duals.stride
        cdef double* vectors = self.room.borrow(width * (stride + most + 4))
        cdef double* steps = vectors + width * stride
        cdef double* lengths = steps + <size_t>width * most
        cdef double* null_lengths = lengths + width
        cdef int* roles = <int*>(null_lengths + width)
        cdef int* pivots = roles + width
        cdef double* vector
        cdef double step
        cdef int first = node.data.starts[part.unit]
        memset(steps, 0, <size_t>width * most * sizeof(double))
        for j in range(width):
            vector = vectors + j * stride
            memcpy(vector, self.duals.vectors + node.slots[first + j] * stride,
                   stride * sizeof(double))
            lengths[j], roles[j] = max(sqrt(dot(vector, vector, rank)), 1), UNDECIDED
        while True:
            pivot = -1
            for j in range(width):
                if roles[j] == UNDECIDED:
                    vector = vectors + j * stride + rank
                    null_lengths[j] = sqrt(dot(vector, vector, d))
                    if not null_lengths[j] > null_noise() * lengths[j]:
                        roles[j] = AXIS
                    elif pivot < 0 or null_lengths[j] > null_lengths[pivot]:
                        pivot = j
            if pivot < 0 or n_pivots == most or not null_lengths[pivot] > least_pivot(
                    &self.duals, lengths[pivot], node.data.dual_noise):
                break
            roles[pivot], pivots[n_pivots] = PIVOT, pivot
            vector = vectors + pivot * stride
            for j in range(width):
                if roles[j] == UNDECIDED:
                    step = dot(vectors + j * stride + rank, vector + rank, d) / (
                        null_lengths[pivot] * null_lengths[pivot])
                    subtract(vectors + j * stride, step, vector, stride)
                    steps[j * most + n_pivots] = step
                    lengths[j] += fabs(step) * lengths[pivot]
            n_pivots += 1
        self.memory.doubles(&self.steps, part.first_step + <size_t>width * n_pivots)
        cdef int* columns = self.columns + part.first_column
        for j in range(width):
            if roles[j] == AXIS:
                i = part.first_axis + place
                memcpy(self.vectors + i * stride, vectors + j * stride, stride * sizeof(double))
                columns[place], self.lengths[i] = first + j, lengths[j]
                place += 1
        part.n_axes, part.n_pivots = place, n_pivots
        for i in range(n_pivots):
            columns[place + i] = first + pivots[i]
        place += n_pivots
        for i in range(place):
            memcpy(self.steps + part.first_step + <size_t>i * n_pivots,
                   steps + (columns[i] - first) * most, n_pivots * sizeof(double))
        for j in range(width):
            if roles[j] == UNDECIDED:
                columns[place] = first + j
                place += 1
        node.meter.work += 30 + <long long>width * (2 + n_pivots) * (10 + stride // 5)
        return 0

    cdef double leak(self, const double* b) except? -1 nogil:
        """The length in null directions of the target, and of each part's combination of axes."""
        cdef int rank = self.duals.rank, d = self.duals.nullity, i, axis
        if not d:
            return 0
        cdef double* total = self.room.borrow(d)
        cdef double square = dot(self.duals.target + rank, self.duals.target + rank, d)
        for i in range(self.n_parts):
            memset(total, 0, d * sizeof(double))
            for axis in range(self.parts[i].first_axis,
                              self.parts[i].first_axis + self.parts[i].n_axes):
                subtract(total, b[axis], self.vectors + <size_t>axis * self.duals.stride + rank, d)
            square += dot(total, total, d)
        return sqrt(square)

    cdef void spread(self, const Part* part, const double* b, double* by_column) noexcept nogil:
        """A combination of the part's axes, as one of its columns."""
        cdef const int* columns = self.columns + part.first_column
        cdef const double* steps = self.steps + part.first_step
        cdef int end = part.n_axes + part.n_pivots, pivot, j
        for j in range(part.width):
            by_column[columns[j]] = b[part.first_axis + j] if j < part.n_axes else 0
        for pivot in range(part.n_pivots - 1, -1, -1):
            for j in range(end):
                if j < part.n_axes or j > part.n_axes + pivot:
                    by_column[columns[part.n_axes + pivot]] -= (
                        by_column[columns[j]] * steps[j * part.n_pivots + pivot])
