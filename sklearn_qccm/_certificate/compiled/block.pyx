"""The block witness. docs/certificate-format.md has the steps, and docs/method.md the reasons."""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memmove, memset

from .blas cimport add_products, cholesky, dot, solve, transposed_times
from .duals cimport vector
from .room cimport doubles, ints, room

from ..algebra import SHARE

cdef double SPANNED = 0.1  # of the noise: a row of R this close to the span of others adds nothing
cdef int MOST_WIDENINGS = 4  # each takes ten times as much as spanned, and pays for it
cdef double SHORTEST_ROW = 1e-15  # squared, of a row of R whose direction is trusted
cdef double DEFLATION = 1e-9  # of I - U U', far above its rounding error
cdef double SOFTNESS = 2e-5  # added to M in a rise, which then bears an error at error^2 / SOFTNESS
cdef double SPREAD = 1e-7  # added to the diagonal of F' M F, whose directions may be dependent
cdef double MOST_LEAK = 100  # the length of U in null directions, which is charged as an error
cdef double LEEWAY = 1 + SHARE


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
    cdef double square, scale, taken, left
    for j in range(inner.ends[part - 1] if part else 0, inner.ends[part]):
        square = product(source[j], source[j])
        scale = 1 / square if square > inner.spanned else 0
        inner.neglected = inner.neglected if scale else max(inner.neglected, square)
        for i in range(j + 1, inner.width + 1):
            subtract(rest[i], source[i], scale * product(source[i], source[j]), source[j])
        source = rest
    if part + 1 < inner.n_parts:
        taken = least_value(inner, part + 1, rest, cost + inner.costs[part])
        left = least_value(inner, part + 1, rows, cost)
    else:
        taken = cost + inner.costs[part] + product(rest[inner.width], rest[inner.width])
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
    cdef double least = INFINITY, value
    cdef int parts, part, count, j
    for parts in range(1 << inner.n_parts):
        count, value = 0, 0
        for part in range(inner.n_parts):
            if parts >> part & 1:
                value += inner.costs[part]
                for j in range(inner.ends[part - 1] if part else 0, inner.ends[part]):
                    memcpy(chosen[count], rows[j], sizeof(Row))
                    count += 1
        memcpy(chosen[count], rows[inner.width], sizeof(Row))
        value += squared_distance(inner, chosen, count)
        value = value if value >= 0 else 0
        least = min(least, value)
        for part in range(inner.n_parts):
            if parts >> part & 1:
                inner.least_with[part] = min(inner.least_with[part], value)
            else:
                inner.least_without[part] = min(inner.least_without[part], value)
    return least


cdef double squared_distance(Inner* inner, Row* rows, int count) noexcept nogil:
    """Of the row after these from their span. The longest goes first, and all are overwritten."""
    cdef Row pivot
    cdef int first, longest, i
    cdef double square
    for first in range(count):
        longest = first
        for i in range(first + 1, count):
            if product(rows[i], rows[i]) > product(rows[longest], rows[longest]):
                longest = i
        memcpy(pivot, rows[longest], sizeof(Row))
        memmove(rows[longest], rows[first], sizeof(Row))
        square = product(pivot, pivot)
        if square <= inner.spanned or square == INFINITY:
            inner.neglected = max(inner.neglected, square)
            break
        for i in range(first + 1, count + 1):
            subtract(rows[i], rows[i], product(rows[i], pivot) / square, pivot)
    return product(rows[count], rows[count])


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
cdef class BlockBound:
    def __init__(self, Duals duals not None, Reader witness not None, double limit):
        cdef size_t count = duals.levels.count, n_units = duals.path.n_units
        cdef list arrays = []
        self.arrays, self.duals, self.witness, self.limit = arrays, duals, witness, limit
        self.value = self.outer_value = -INFINITY
        self.row_of, self.totals = ints(arrays, witness.n_columns), doubles(arrays, n_units)
        self.rise_if_kept, self.rise_if_dropped = doubles(arrays, n_units), doubles(arrays, n_units)
        self.R, self.U = <Row*>room(arrays, count * sizeof(Row)), doubles(arrays, count * count)
        self.s, self.v = doubles(arrays, count), doubles(arrays, count)
        self.factor, self.along = doubles(arrays, count * count), doubles(arrays, count)
        self.directions = doubles(arrays, (count + WIDEST) * count)
        self.products = doubles(arrays, count * count)

    cdef void evaluate(self, const Level* level, int budget) noexcept nogil:
        """For the subsets of the level's columns with at most `budget` of the witness's units."""
        cdef int length = self.duals.length, i
        cdef double* target = vector(self.duals, level, level.count)
        cdef double* row
        cdef double leak = 0, taken, paid, error
        self.value = self.outer_value = -INFINITY
        if not self.stack_blocks(level):
            return
        # After drops, the vectors are orthogonal to the dropped ones only in all coordinates.
        cdef int n = self.n, used = length if level.n_eliminated else self.duals.rank
        memset(self.factor, 0, <size_t>n * n * sizeof(double))
        for i in range(n):  # Step 4
            row = self.U + <size_t>i * length
            leak += self.duals.null_square(row)
            self.v[i] = self.s[i] - dot(row, target, used)
            self.factor[<size_t>i * (n + 1)] = 1 - DEFLATION
        add_products(self.factor, n, -1, self.U, used, length)
        self.duals.path.work += <double>n * n * length + 1e4 * n
        if not (leak < MOST_LEAK * MOST_LEAK and cholesky(self.factor, n)):
            return
        solve(self.factor, n, self.v, False)
        taken, paid = dot(self.v, self.v, n), self.witness.price * budget
        solve(self.factor, n, self.v, True)

        error = self.error = self.duals.error_with_leak(level, sqrt(leak))
        self.longest_fit = self.duals.error(level) / self.duals.backward_error
        self.outer_value = (  # Step 6
            self.duals.floor_of(level) - taken - paid
            - error * (2 * self.limit + 2 * sqrt(taken) + error) - DEFLATION * (taken + paid))
        self.add_inner_problems(0, False)

    cdef bint add_inner_problems(self, int widenings, bint pivots) noexcept nogil:
        """Sets the value. False if there are no more widenings to try.

        Rounding in a pivot's row of R can hide that other rows span it. To ignore what is left of
        the row moves R'x, and only so much of that as the rank threshold explains is free.
        """
        if widenings > MOST_WIDENINGS or not self.outer_value > -INFINITY:
            return False
        cdef double free = SPANNED * self.duals.noise
        self.spanned, self.neglected = (free * 10.0**widenings) ** 2, 0
        cdef double total = self.inner_problems(pivots)
        cdef double moved = max(sqrt(self.neglected) - free, 0) * sqrt(WIDEST) * self.longest_fit
        cdef double needed = max(self.limit * self.limit * LEEWAY - self.outer_value, 0)
        self.value = self.outer_value + total - moved * (2 * sqrt(needed) + moved)
        return True

    cdef bint stack_blocks(self, const Level* level) noexcept nogil:
        """Make R, U and s. False if the level lacks one of the witness's columns."""
        cdef int length = self.duals.length, b, j
        cdef const Block* block
        cdef Row* R = self.R
        for j in range(self.witness.count):
            self.row_of[self.witness.columns[j]] = -1
        for j in range(level.count):
            self.row_of[level.columns[j]] = j
        self.n = 0
        for b in range(self.witness.n_blocks):
            block = self.witness.blocks + b
            for j in range(block.width):
                if self.row_of[block.columns[j]] < 0:
                    return False
                memcpy(self.directions + j * length,
                       vector(self.duals, level, self.row_of[block.columns[j]]),
                       length * sizeof(double))
            self.find_rows(R, block, self.directions)
            transposed_times(self.U + <size_t>self.n * length, R[0], WIDEST, block.rank,
                             block.width, self.directions, length)
            memcpy(self.s + self.n, block.s, block.rank * sizeof(double))
            self.n += block.rank
            R += block.width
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

    cdef double inner_problems(self, bint pivots) noexcept nogil:
        """Step 5: the sum of the blocks' least values."""
        cdef size_t n_bytes = self.duals.path.n_units * sizeof(double)
        cdef const Block* blocks = self.witness.blocks
        cdef const Row* R = self.R
        cdef double total = 0
        cdef int b, j
        memset(self.totals, 0, n_bytes)
        memset(self.rise_if_kept, 0, n_bytes)
        memset(self.rise_if_dropped, 0, n_bytes)
        for b in range(self.witness.n_blocks):
            for j in range(blocks[b].width):
                self.totals[self.duals.path.unit_of[blocks[b].columns[j]]] += blocks[b].shares[j]
        for b in range(self.witness.n_blocks):
            total += self.inner_problem(blocks + b, R, pivots)
            R += blocks[b].width
        return total

    cdef double inner_problem(self, const Block* block, const Row* R, bint pivots) noexcept nogil:
        cdef const int* unit_of = self.duals.path.unit_of
        cdef Row rows[WIDEST + 1]
        cdef Inner inner
        cdef int placed = 0, part, unit, i, j
        inner.width = inner.n_parts = 0
        inner.spanned, inner.neglected = self.spanned, self.neglected
        for j in range(block.width):
            if placed >> j & 1:
                continue
            part, unit = inner.n_parts, unit_of[block.columns[j]]
            inner.units[part], inner.costs[part] = unit, 0
            for i in range(j, block.width):
                if unit_of[block.columns[i]] == unit:
                    memcpy(rows[inner.width], R[i], sizeof(Row))
                    inner.costs[part] += block.shares[i]
                    inner.width += 1
                    placed |= 1 << i
            inner.costs[part] *= self.witness.price / max(self.totals[unit], 1)
            inner.least_with[part] = inner.least_without[part] = INFINITY
            inner.ends[part] = inner.width
            inner.n_parts += 1
        memcpy(rows[inner.width], block.s, sizeof(Row))
        cdef double least = (least_value_with_pivoting(&inner, rows) if pivots
                             else least_value(&inner, 0, rows, 0))
        self.neglected = inner.neglected
        for part in range(inner.n_parts):
            self.rise_if_kept[inner.units[part]] += inner.least_with[part] - least
            self.rise_if_dropped[inner.units[part]] += inner.least_without[part] - least
        return least

    cdef bint closes_node(self) noexcept nogil:
        return INFINITY > self.value > self.limit * self.limit * LEEWAY

    cdef bint closes_child(self, int unit, bint dropped) noexcept nogil:
        if not self.value > -INFINITY:
            return False
        cdef double rise = self.rise_if_dropped[unit] if dropped else self.rise_if_kept[unit]
        rise += self.outer_rise(unit, dropped)
        return INFINITY > self.value + rise * (1 - DEFLATION) > self.limit * self.limit * LEEWAY

    cdef double outer_rise(self, int unit, bint dropped) noexcept nogil:
        """The second term of a rise. The rows of `directions` are the columns of F."""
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
                    if find_direction(F + first, block, R[j], j, dropped):
                        self.along[count] = dot(F, self.v, n) - dropped * dot(F, self.s, n)
                        count += 1
            first += block.rank
            R += block.width
        memset(self.products, 0, <size_t>count * count * sizeof(double))
        add_products(self.products, count, SOFTNESS - dropped, self.directions, n, n)
        for j in range(count):
            solve(self.factor, n, self.directions + <size_t>j * n, False)
        add_products(self.products, count, 1, self.directions, n, n)
        for j in range(count):
            self.products[<size_t>j * (count + 1)] *= 1 + SPREAD
        self.duals.path.work += <double>count * n * n + self.witness.count
        if not cholesky(self.products, count):
            return 0
        solve(self.products, count, self.along, False)
        cdef double rise = dot(self.along, self.along, count) - self.error * self.error / SOFTNESS
        return rise if rise > 0 else 0
