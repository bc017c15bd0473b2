"""What the block and the direction witness share: the outer problem, and the test of each total."""

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

from .blas cimport add_products, cholesky, dot, solve
from .duals cimport vector
from .reader cimport WIDEST
from .room cimport doubles, ints

from ..algebra import SHARE

cdef double DEFLATION = 1e-9  # of I - U U', far above its rounding error
cdef double CANCELLATION = 2e-14  # of the terms of |k s - fitted|^2
cdef double SOFTNESS = 2e-5  # added to M in a rise, which then bears an error at error^2 / SOFTNESS
cdef double MOST_LEAK = 100  # the length of U in null directions, which is charged as an error
cdef double LEEWAY = 1 + SHARE


cdef class PricedBound:
    def __init__(self, Duals duals not None, Reader witness not None):
        cdef size_t count = duals.levels.count, n_units = duals.path.n_units
        cdef list arrays = []
        self.arrays, self.duals, self.witness = arrays, duals, witness
        self.row_of = ints(arrays, witness.n_columns)
        self.rise_if_kept, self.rise_if_dropped = doubles(arrays, n_units), doubles(arrays, n_units)
        self.U, self.factor = doubles(arrays, count * count), doubles(arrays, count * count)
        self.s, self.v = doubles(arrays, count), doubles(arrays, count)
        self.directions = doubles(arrays, (count + WIDEST) * count)
        self.products, self.along = doubles(arrays, count * count), doubles(arrays, count)

    cdef void evaluate(self, const Level* level, int budget, Ledger ledger,
                       int spent) noexcept nogil:
        """For the subsets of the level's columns with at most `budget` of the witness's units."""
        cdef int length = self.duals.length, i
        cdef double* target = vector(self.duals, level, level.count)
        cdef double* row
        cdef double leak = 0
        self.is_valid, self.budget, self.spent = False, budget, spent
        if ledger is not self.ledger:
            with gil:
                self.ledger = ledger
        if ledger is not None:
            ledger.weigh(self.duals, level)
        for i in range(self.witness.count):
            self.row_of[self.witness.columns[i]] = -1
        for i in range(level.count):
            self.row_of[level.columns[i]] = i
        for i in range(self.witness.count):
            if self.row_of[self.witness.columns[i]] < 0:
                return
        if not self.stack_rows(level):
            return
        # After drops, the vectors are orthogonal to the dropped ones only in all coordinates.
        cdef int n = self.n, used = length if level.n_eliminated else self.duals.rank
        cdef double* fitted = self.along
        memset(self.factor, 0, <size_t>n * n * sizeof(double))
        for i in range(n):  # Step 4
            row = self.U + <size_t>i * length
            leak += self.duals.null_square(row)
            fitted[i] = dot(row, target, used)
            self.factor[<size_t>i * (n + 1)] = 1 - DEFLATION
        add_products(self.factor, n, -1, self.U, used, length)
        self.duals.path.work += <double>n * n * length + 1e4 * n
        if not (leak < MOST_LEAK * MOST_LEAK and cholesky(self.factor, n)):
            return
        memcpy(self.v, self.s, n * sizeof(double))
        solve(self.factor, n, self.v, False)
        solve(self.factor, n, fitted, False)
        self.ss, self.sf, self.ff = dot(self.v, self.v, n), dot(self.v, fitted, n), dot(
            fitted, fitted, n)
        for i in range(n):
            self.v[i] -= fitted[i]
        self.taken = dot(self.v, self.v, n)
        solve(self.factor, n, self.v, True)
        self.error = self.duals.error_with_leak(level, sqrt(leak))
        self.floor, self.is_valid = self.duals.floor_of(level), True
        self.leaks = sqrt(leak) * self.duals.noise > self.duals.resolution
        self.solve_inner(QUICK)

    cdef void retry(self, Care care) noexcept nogil:
        if self.is_valid:
            self.leaks &= care != LENIENT
            self.solve_inner(care)

    cdef double price_of(self, int unit) noexcept nogil:
        if self.ledger is None:
            return self.witness.price
        return self.witness.price * (self.ledger.weights[unit] + self.witness.surcharge)

    cdef bint passes(self, double k, double allowance, double rise, double limit) noexcept nogil:
        """Step 6, with s scaled by k and the price by k^2."""
        cdef double sizes = k * k * self.ss + self.ff, paid = k * k * self.witness.price * allowance
        cdef double taken = self.taken
        if k != 1:
            taken = max(sizes - 2 * k * self.sf, 0) + CANCELLATION * sizes
        cdef double outer = (self.floor - taken - paid - DEFLATION * (taken + abs(paid))
                             - self.error * (2 * limit + 2 * sqrt(taken) + self.error))
        cdef double value = outer + k * k * self.inner + rise * (1 - DEFLATION)
        return not self.leaks and INFINITY > value > limit * limit * LEEWAY

    cdef bint closes(self, double rise, double limit) noexcept nogil:
        """`limit` is for a counting node. A priced one has a limit for each total of the path."""
        cdef double allowance, k
        cdef int total
        if not self.is_valid or self.ledger is None:
            return self.is_valid and self.passes(1, self.budget, rise, limit)
        cdef int lo = max(self.duals.path.lo, self.spent)
        for total in range(self.ledger.first_total(lo), self.duals.path.hi + 1):
            allowance = total - self.spent + self.witness.surcharge * self.budget
            limit = self.ledger.limit(total)
            if limit <= 0 or self.passes(1, allowance, rise, limit):
                continue
            k = self.sf / (self.ss - self.inner + self.witness.price * allowance)
            if not (k > 0 and self.passes(min(max(k, 1 / widest_scale()), widest_scale()),
                                          allowance, 0, limit)):
                return False
        return True

    cdef bint closes_child(self, int unit, bint dropped, double limit) noexcept nogil:
        if not self.is_valid:
            return False
        cdef double rise = self.rise_if_dropped[unit] if dropped else self.rise_if_kept[unit]
        return self.closes(rise + self.outer_rise(unit, dropped), limit)

    cdef double outer_rise(self, int unit, bint dropped) noexcept nogil:
        """The second term of a rise. The rows of `directions` are the columns of F."""
        cdef int n = self.n, count = self.list_directions(unit, dropped), j
        cdef double* F
        for j in range(count):
            F = self.directions + <size_t>j * n
            self.along[j] = dot(F, self.v, n) - dropped * dot(F, self.s, n)
        memset(self.products, 0, <size_t>count * count * sizeof(double))
        add_products(self.products, count, SOFTNESS - dropped, self.directions, n, n)
        for j in range(count):
            solve(self.factor, n, self.directions + <size_t>j * n, False)
        add_products(self.products, count, 1, self.directions, n, n)
        for j in range(count):
            self.products[<size_t>j * (count + 1)] *= 1 + spread()
        self.duals.path.work += <double>count * n * n + self.witness.count
        if not cholesky(self.products, count):
            return 0
        solve(self.products, count, self.along, False)
        cdef double rise = dot(self.along, self.along, count) - self.error ** 2 / SOFTNESS
        return rise if rise > 0 else 0

    # Each kind of witness supplies the rest.

    cdef bint stack_rows(self, const Level* level) noexcept nogil:
        """Make n, U and s. The level has each of the witness's columns, at `row_of`."""
        return False

    cdef void solve_inner(self, Care care) noexcept nogil:
        """Set `inner` and the first terms of the rises. A careful pass may find them higher."""

    cdef int list_directions(self, int unit, bint dropped) noexcept nogil:
        """Put the columns of F into `directions`. Returns their number."""
        return 0
