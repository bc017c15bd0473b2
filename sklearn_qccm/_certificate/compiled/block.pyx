"""The block witness. docs/certificate-format.md has the steps, and docs/method.md the reasons."""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memmove, memset

from .blas cimport dot, transposed_times
from .chain cimport Level
from .duals cimport Duals, vector
from .priced cimport LENIENT, QUICK, spread, widest_scale
from .reader cimport Reader
from .room cimport doubles, room

cdef double SPANNED = 0.1  # of the noise: a row of R this close to the span of others is ignored
cdef double DOUBTFUL = 1e-7  # how far from the span of others rounding could leave a pivot's row
cdef double SHORTEST_ROW = 1e-15  # squared, of a row of R whose direction is trusted


cdef inline double product(const double* a, const double* b) noexcept nogil:
    """Of two whole rows, in an order that compilers turn into vector instructions."""
    cdef double sums[4]
    cdef int i
    for i in range(4):
        sums[i] = a[i] * b[i] + a[i + 4] * b[i + 4] + a[i + 8] * b[i + 8]
    return (sums[0] + sums[2]) + (sums[1] + sums[3])


cdef inline void subtract(double* out, const double* a, double step,
                          const double* b) noexcept nogil:
    cdef Row result
    cdef int i
    for i in range(WIDEST):
        result[i] = a[i] - step * b[i]
    memcpy(out, result, sizeof(Row))


cdef double least_value(Inner* inner, int part, Row* rows, double cost) noexcept nogil:
    """Over the sets of the parts from this one on. Those taken so far have been projected out of
    `rows`, of which the last is s."""
    cdef Row rest[WIDEST + 1]
    cdef Row* source = rows
    cdef int i, j
    cdef double square, scale, taken, left, price = inner.costs[part]
    for j in range(inner.ends[part - 1] if part else 0, inner.ends[part]):
        square = product(source[j], source[j])
        scale = 1 / square if square > inner.spanned * inner.spanned else 0
        if not scale:
            price -= 2 * inner.s_length * sqrt(square) * inner.leftovers[j].reach
        for i in range(j + 1, inner.width + 1):
            subtract(rest[i], source[i], scale * product(source[i], source[j]), source[j])
        source = rest
    if part + 1 < inner.n_parts:
        taken = least_value(inner, part + 1, rest, cost + price)
        left = least_value(inner, part + 1, rows, cost)
    else:
        taken = cost + price + product(rest[inner.width], rest[inner.width])
        left = cost + product(rows[inner.width], rows[inner.width])
        taken = taken if taken >= 0 else 0  # An overflow must not hide a set.
        left = left if left >= 0 else 0
    inner.least_with[part] = min(inner.least_with[part], taken)
    inner.least_without[part] = min(inner.least_without[part], left)
    return min(taken, left)


cdef double least_value_with_pivoting(Inner* inner, Row* rows) noexcept nogil:
    """The same, with a factorisation for each set. In a fixed order, a row that is nearly spanned
    magnifies the rounding of the later ones, which then seem to add directions."""
    cdef Row chosen[WIDEST + 1]
    cdef Leftover leftovers[WIDEST]
    cdef double least = INFINITY, value
    cdef int parts, part, count, j
    for parts in range(1 << inner.n_parts):
        count, value = 0, 0
        for part in range(inner.n_parts):
            if parts >> part & 1:
                value += inner.costs[part]
                for j in range(inner.ends[part - 1] if part else 0, inner.ends[part]):
                    memcpy(chosen[count], rows[j], sizeof(Row))
                    leftovers[count] = inner.leftovers[j]
                    count += 1
        memcpy(chosen[count], rows[inner.width], sizeof(Row))
        value += least_distance(chosen, leftovers, count, inner.spanned) ** 2
        value = value if value >= 0 else 0
        least = min(least, value)
        for part in range(inner.n_parts):
            if parts >> part & 1:
                inner.least_with[part] = min(inner.least_with[part], value)
            else:
                inner.least_without[part] = min(inner.least_without[part], value)
    return least


cdef double least_distance(Row* rows, Leftover* leftovers, int count,
                           double spanned) noexcept nogil:
    """Of the row after these from their combinations. All are overwritten.

    Rounding in a pivot's row of R can hide that other rows span it. So the longest rows are taken
    first, and at any step the rest may be ignored, for the most that they could move the result.
    """
    cdef Row pivot
    cdef int first, longest, i
    cdef bint is_rounding
    cdef double best = 0, length, greatest, moved, distance, square
    for first in range(count + 1):
        longest, greatest, moved = first, 0, 0
        for i in range(first, count):
            length = sqrt(product(rows[i], rows[i]))
            is_rounding = length <= spanned or length <= leftovers[i].most
            moved += length * leftovers[i].reach if is_rounding else INFINITY
            if length > greatest:
                longest, greatest = i, length
        distance = sqrt(product(rows[count], rows[count])) - moved
        best = distance if best < distance < INFINITY else best
        if not spanned < greatest < INFINITY:
            break
        memcpy(pivot, rows[longest], sizeof(Row))
        memmove(rows[longest], rows[first], sizeof(Row))
        leftovers[longest], square = leftovers[first], product(pivot, pivot)
        for i in range(first + 1, count + 1):
            subtract(rows[i], rows[i], product(rows[i], pivot) / square, pivot)
    return best


cdef bint find_direction(double* out, const Block* block, const double* row, int j,
                         bint dropped) noexcept nogil:
    """Keeping a column gives its row of R back. Dropping one fixes its coefficient at zero."""
    cdef Row direction
    cdef int i
    memcpy(direction, row, sizeof(Row))
    if dropped:
        if j >= block.rank or block.dependent >> j & 1:
            return False
        memset(direction, 0, sizeof(Row))
        for i in range(block.rank):
            direction[i] = ((i == j) - product(block.triangle[i], direction)) / block.triangle[i][i]
    cdef double square = product(direction, direction)
    if not SHORTEST_ROW < square < INFINITY:
        return False
    for i in range(block.rank):
        out[i] = direction[i] / sqrt(square)
    return True


@cython.final
cdef class BlockBound(PricedBound):
    def __init__(self, Duals duals not None, Reader witness not None):
        super().__init__(duals, witness)
        self.totals = doubles(self.arrays, duals.path.n_units)
        self.R = <Row*>room(self.arrays, duals.levels.count * sizeof(Row))
        self.largest_coefficient = doubles(self.arrays, duals.levels.count)
        self.null_length = doubles(self.arrays, duals.levels.count)

    cdef bint stack_rows(self, const Level* level) noexcept nogil:
        cdef int length = self.duals.length, first = 0, b, j
        cdef const Block* block
        cdef double* dual
        self.n = 0
        for b in range(self.witness.n_blocks):
            block = self.witness.blocks + b
            for j in range(block.width):
                dual = vector(self.duals, level, self.row_of[block.columns[j]])
                memcpy(self.directions + j * length, dual, length * sizeof(double))
                self.largest_coefficient[first + j] = self.duals.largest_coefficient(level, dual)
                self.null_length[first + j] = sqrt(self.duals.null_square(dual))
            self.find_rows(self.R + first, block, self.directions)
            transposed_times(self.U + <size_t>self.n * length, self.R[first], WIDEST, block.rank,
                             block.width, self.directions, length)
            memcpy(self.s + self.n, block.s, block.rank * sizeof(double))
            self.n += block.rank
            first += block.width
        return True

    cdef void find_rows(self, Row* R, const Block* block, double* vectors) noexcept nogil:
        """Step 3. Any R is sound, because what it leaves in null directions is measured."""
        cdef int d = self.duals.length - self.duals.rank, end = block.rank + block.n_pivots
        cdef int pivot, i, j
        cdef double* nulls = self.products
        cdef double step
        cdef Row combinations[WIDEST]
        memset(combinations, 0, sizeof(combinations))
        for j in range(end):
            combinations[j][j] = 1
            memcpy(nulls + j * d, vectors + (j + 1) * self.duals.length - d, d * sizeof(double))
        for pivot in range(block.rank, end):
            for j in range(end):
                if j > pivot or block.dependent >> j & 1:
                    step = (dot(nulls + j * d, nulls + pivot * d, d)
                            / dot(nulls + pivot * d, nulls + pivot * d, d))
                    subtract(combinations[j], combinations[j], step, combinations[pivot])
                    for i in range(d):
                        nulls[j * d + i] -= step * nulls[pivot * d + i]
        memset(R, 0, block.width * sizeof(Row))
        memcpy(R, block.triangle, block.rank * sizeof(Row))
        for j in range(block.rank, end):
            for i in range(block.rank):
                subtract(R[j], R[j], -combinations[i][j], block.triangle[i])

    cdef void solve_inner(self, Care care) noexcept nogil:
        """Step 5: the sum of the blocks' least values."""
        cdef size_t n_bytes = self.duals.path.n_units * sizeof(double)
        cdef const Block* blocks = self.witness.blocks
        cdef int first = 0, b, j
        self.inner = 0
        memset(self.totals, 0, n_bytes)
        memset(self.rise_if_kept, 0, n_bytes)
        memset(self.rise_if_dropped, 0, n_bytes)
        for b in range(self.witness.n_blocks):
            for j in range(blocks[b].width):
                self.totals[self.duals.path.unit_of[blocks[b].columns[j]]] += blocks[b].shares[j]
        for b in range(self.witness.n_blocks):
            self.inner += self.inner_problem(blocks + b, first, care)
            first += blocks[b].width

    cdef Leftover leftover(self, int row) noexcept nogil:
        """A row is multiplied by its coefficient, and by the step along it in a kept unit's rise.
        Scaling s down, as a priced node may, is like scaling the coefficient up.

        Ignoring a leftover is like an error in the columns. If the data resolves that error, the
        leftover is real, and a fit with longer coefficients could make use of it.
        """
        cdef double square = product(self.R[row], self.R[row])
        cdef double step = sqrt(self.taken / spread() / square) if square > SHORTEST_ROW else 0
        cdef double scale = 1 if self.ledger is None else widest_scale()
        return Leftover(self.duals.resolution / (self.duals.noise * self.null_length[row]),
                        scale * self.largest_coefficient[row] + step)

    cdef double inner_problem(self, const Block* block, int first, Care care) noexcept nogil:
        cdef const int* unit_of = self.duals.path.unit_of
        cdef Row rows[WIDEST + 1]
        cdef Inner inner
        cdef bint is_free = care == LENIENT and block.n_pivots
        cdef int placed = 0, part, unit, i, j
        inner.width = inner.n_parts = 0
        inner.spanned = DOUBTFUL if is_free else SPANNED * self.duals.noise
        inner.s_length = sqrt(product(block.s, block.s))
        for j in range(block.width):
            if placed >> j & 1:
                continue
            part, unit = inner.n_parts, unit_of[block.columns[j]]
            inner.units[part], inner.costs[part] = unit, 0
            for i in range(j, block.width):
                if unit_of[block.columns[i]] == unit:
                    memcpy(rows[inner.width], self.R[first + i], sizeof(Row))
                    inner.leftovers[inner.width] = (Leftover(0, 0) if is_free
                                                    else self.leftover(first + i))
                    inner.costs[part] += block.shares[i]
                    inner.width += 1
                    placed |= 1 << i
            inner.costs[part] *= self.price_of(unit) / max(self.totals[unit], 1)
            inner.least_with[part] = inner.least_without[part] = INFINITY
            inner.ends[part] = inner.width
            inner.n_parts += 1
        memcpy(rows[inner.width], block.s, sizeof(Row))
        cdef double least = (least_value(&inner, 0, rows, 0) if care == QUICK
                             else least_value_with_pivoting(&inner, rows))
        for part in range(inner.n_parts):
            self.rise_if_kept[inner.units[part]] += inner.least_with[part] - least
            self.rise_if_dropped[inner.units[part]] += inner.least_without[part] - least
        return least

    cdef int list_directions(self, int unit, bint dropped) noexcept nogil:
        cdef int n = self.n, count = 0, first = 0, b, j
        cdef const Row* R = self.R
        cdef const Block* block
        cdef double* F
        for b in range(self.witness.n_blocks):
            block = self.witness.blocks + b
            for j in range(block.width):
                if self.duals.path.unit_of[block.columns[j]] == unit:
                    F = self.directions + <size_t>count * n
                    memset(F, 0, n * sizeof(double))
                    count += find_direction(F + first, block, R[j], j, dropped)
            first += block.rank
            R += block.width
        return count
