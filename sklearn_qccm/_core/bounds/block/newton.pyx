"""Damped Newton steps on one block's D and t. The objective is concave in them."""

from libc.math cimport INFINITY, log, sqrt
from libc.string cimport memcpy, memset

from .block_kernels cimport NEWTON_ROOM, newton_step
from .layout cimport (add_row, combine_rows, cross, factorise, inverse_from_factor, multiply,
                      row_product, scale_row, set_identity, solve, solve_rows, solve_transposed)

# Rises, in temperatures: one that is not worth a step, and one that is not worth a second.
cdef double NEGLIGIBLE = 1e-3
cdef double SMALL = 0.5
cdef double SUFFICIENT = 0.2  # of the predicted rise, for the line search to take a step
cdef double SHORTEN = 0.4
cdef double SHORTEST = 1e-3
cdef double AMPLE_ROOM = 20  # times D
cdef double LEAP = 0.3  # the share of that room which a leap takes


cdef class Newton:
    def __init__(self, Subsets subsets):
        self.subsets, self.memory = subsets, Memory()
        self.memory.reserve(<void**>&self.room, NEWTON_ROOM * sizeof(float))

    cdef double improve(self, Block* block, Row* W, const double* centre, int steps, Row* middle,
                        double* pull) noexcept nogil:
        """Returns the rise of the bound. W, the inverse of the outer curvature, is used up.

        With Z the block's rows of the whole W, that grows by Z' middle Z, and the outer minimiser
        by Z' pull. The subsets must have been turned to this block.
        """
        cdef int k = block.rank, i, j
        cdef Local at
        cdef Row lower[WIDEST]
        cdef Row curvature[WIDEST]
        cdef Row half[WIDEST]
        memset(middle, 0, k * sizeof(Row))
        memset(pull, 0, sizeof(Row))
        if not factorise(lower, W, k):
            return 0
        inverse_from_factor(curvature, lower, k)
        memcpy(half, curvature, k * sizeof(Row))
        if not factorise(at.root, half, k):
            return 0
        self.subsets.evaluate(block, self.smoothing.price)
        at.block, at.outer_rise = block[0], 0
        at.soft = self.subsets.soften(block, self.smoothing.temperature, &self.model)
        memcpy(at.centre, centre, sizeof(Row))
        set_identity(at.turn, k)
        self.grow(&at, curvature)
        for _ in range(steps):
            if not self.step(&at) > SMALL * self.smoothing.temperature:
                break
        cdef double rise = at.outer_rise + at.block.least - block.least
        block[0] = at.block

        # Back in the first coordinates D has grown by E, and middle = E + E (the new W) E.
        for i in range(k):
            for j in range(k):
                middle[i][j] = row_product(at.turn[i], at.turn[j]) - (i == j)
        multiply(lower, at.turn, at.root, k, k)
        memcpy(half, middle, k * sizeof(Row))
        solve_rows(lower, half, k)
        cross(lower, half, k)
        for i in range(k):
            add_row(middle[i], 1, lower[i])
        solve_transposed(at.turn, at.centre, k)
        add_row(at.centre, -1, centre)
        combine_rows(pull, at.centre, curvature, k)
        self.work += 200 + 20 * k * k
        return rise

    cdef void grow(self, Local* at, Row* curvature) noexcept nogil:
        """Where D has far more room than it takes, leap: a Newton step can at most double it."""
        cdef int k = at.block.rank, i
        cdef Local to
        cdef Row change[WIDEST]
        cdef Row no_shift
        cdef double room = 0
        for i in range(k):
            room += row_product(curvature[i], curvature[i])
        room = sqrt(room)
        if not room > AMPLE_ROOM:
            return
        multiply(change, curvature, curvature, k, k)
        memset(no_shift, 0, sizeof(Row))
        if self.move(&to, at, curvature, change, no_shift, LEAP / room) > 0:
            at[0] = to
        else:
            self.subsets.evaluate(&at.block, self.smoothing.price)
            self.subsets.soften(&at.block, self.smoothing.temperature, &self.model)

    cdef double step(self, Local* at) noexcept nogil:
        """Returns the rise of the smooth objective; 0 if no step was taken."""
        cdef int k = at.block.rank, i, j
        cdef Local to
        cdef Row change[WIDEST]
        cdef Row curvature[WIDEST]
        cdef Row shift
        self.describe(at)
        cdef double predicted = newton_step(&self.model, change, shift, self.room)
        cdef double length = 1, rise
        self.work += 150 + k * k * (10 + k * k // 2) + (self.model.n_active + 7) * k * k * k // 6
        predicted *= self.smoothing.price
        if not predicted > NEGLIGIBLE * self.smoothing.temperature:
            return 0
        scale_row(shift, sqrt(self.smoothing.price))
        memset(curvature, 0, k * sizeof(Row))
        for i in range(k):
            for j in range(i + 1):
                curvature[i][j] = curvature[j][i] = row_product(at.root[i], at.root[j])
        while length > SHORTEST:
            rise = self.move(&to, at, curvature, change, shift, length)
            if rise > SUFFICIENT * length * predicted:
                at[0] = to
                return rise
            length *= SHORTEN
        return 0

    cdef void describe(self, Local* at) noexcept nogil:
        """Complete the model, in units that make the price 1."""
        cdef Model* model = &self.model
        cdef int k = at.block.rank, i, j
        cdef double price = self.smoothing.price, unit = 1 / sqrt(price), shrink
        cdef Row W[WIDEST]
        inverse_from_factor(W, at.root, k)
        model.width, model.rank = at.block.width, k
        model.temperature = self.smoothing.temperature / price
        model.outer_barrier = self.smoothing.outer_barrier / price
        model.inner_barrier = self.smoothing.inner_barrier / price
        for i in range(k):
            model.s[i], model.v[i] = unit * at.block.s[i], unit * (at.block.s[i] - at.centre[i])
            for j in range(WIDEST):
                model.W[i][j] = W[i][j]
        for i in range(model.width):
            shrink = row_product(at.block.R[i], at.block.R[i])
            shrink = 1 / sqrt(shrink) if shrink > 1e-26 else 0
            for j in range(WIDEST):
                model.rows[i][j] = shrink * at.block.R[i][j]

    cdef double move(self, Local* to, Local* at, Row* curvature, Row* change, const double* shift,
                     double length) noexcept nogil:
        """Go this far along the step. Returns the rise of the smooth objective."""
        cdef int k = at.block.rank, i
        cdef Row grown[WIDEST]
        cdef Row turn[WIDEST]
        cdef Row moved, before, after
        cdef double outer_volume = 1, inner_volume = 1
        memcpy(grown, curvature, k * sizeof(Row))
        for i in range(k):
            add_row(grown[i], -length, change[i])
        self.work += 50 + 3 * k * k
        if not factorise(to.root, grown, k):
            return -INFINITY
        set_identity(grown, k)
        for i in range(k):
            add_row(grown[i], length, change[i])
        if not factorise(turn, grown, k):
            return -INFINITY
        for i in range(k):
            outer_volume *= to.root[i][i] / at.root[i][i]
            inner_volume *= turn[i][i]

        # s less the centre, in the old coordinates and in the new.
        for i in range(WIDEST):
            moved[i], before[i] = length * shift[i], at.block.s[i] - at.centre[i]
            after[i] = before[i] - moved[i]
        solve(turn, after, k)
        solve(to.root, moved, k)
        cdef double outer_rise = (row_product(before, before) - row_product(after, after)
                                  - row_product(moved, moved))
        solve_transposed(to.root, moved, k)

        to.block = at.block
        multiply(to.block.R, at.block.R, turn, at.block.width, k)
        combine_rows(to.block.s, at.centre, turn, k)
        add_row(to.block.s, 1, after)
        add_row(moved, 1, at.centre)
        combine_rows(to.centre, moved, turn, k)
        solve_rows(turn, to.root, k)
        multiply(to.turn, at.turn, turn, k, k)
        self.subsets.evaluate(&to.block, self.smoothing.price)
        to.soft = self.subsets.soften(&to.block, self.smoothing.temperature, &self.model)
        to.outer_rise = at.outer_rise + outer_rise
        self.work += 100 + 12 * k * k
        return (to.soft - at.soft + outer_rise
                + 2 * self.smoothing.outer_barrier * log(outer_volume)
                + 2 * self.smoothing.inner_barrier * log(inner_volume))
