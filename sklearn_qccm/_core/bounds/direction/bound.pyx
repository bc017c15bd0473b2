"""One direction for each unit. docs/method.md derives it.

    bound = floor - (s - A c)' inv(I - A P A') (s - A c) + |s|^2 - price allowance

where s^2 is the price times the unit's charge. As for the block bound, a sweep only proposes a
witness, and the bound that prunes comes from a fresh Cholesky factorisation.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.float cimport DBL_EPSILON
from libc.math cimport ldexp, rint, sqrt
from libc.string cimport memcpy, memset

from ...arithmetic.account cimport is_sloped
from ...arithmetic.dense cimport forward_solve
from ...arithmetic.kernels cimport dot, scale
from ...arithmetic.node cimport Node, error_with_leak, is_trusted, most_leak
from ..bound cimport Bound
from ..priced cimport Terms
from ..proof cimport (DIRECTION_WITNESS, Proof, write, write_near_dependencies, write_prices,
                      write_signed)
from .axes cimport Part

cdef int MOST_COLUMNS = 2048  # a sweep cannot pause
cdef double BARRIER = 0.1  # of the price of a typical unit

# The barrier starts at a multiple of that, without a witness or with one from another search.
cdef double FIRST_SMOOTHING = 10
cdef double LOOSE_SMOOTHING = 3
cdef double COOLING = 0.8
cdef double PROMISING = 0.4  # sweep again after a rise of this share of the gap that is left

cdef double DEFLATION = 1e-7  # of I - A P A', on top of the dual vectors' error
cdef double SOFTNESS = 1e-4  # V grows by this in a child's rise, which then bears an error

# Added in the branching score, so that no factor is zero.
cdef double LEAST_RISE = 0.02  # of the unit's price
cdef double LEAST_USAGE = 0.1


cdef class DirectionBound(PricedBound):
    def __init__(self, Node node, Ascent ascent):
        super().__init__(node)
        self.ascent = ascent
        self.memory.doubles(&self.directions, self.data.n_columns + 2)
        self.memory.doubles(&self.score, self.data.n_units)

    def save_start(self):
        cdef int count = self.data.n_columns
        self.directions[count], self.directions[count + 1] = self.rate, self.surcharge
        if self.has_start:
            return PyBytes_FromStringAndSize(<char*>self.directions, (count + 2) * sizeof(double))

    def load_start(self, bytes start):
        cdef int count = self.data.n_columns
        if <size_t>len(start) != (count + 2) * sizeof(double):
            raise ValueError("The start belongs to another problem.")
        memcpy(self.directions, <char*>start, len(start))
        self.rate, self.surcharge = self.directions[count], self.directions[count + 1]
        self.has_start = True

    cdef int start_from(self, Bound other) except -1 nogil:
        memcpy(self.directions, (<DirectionBound>other).directions,
               self.data.n_columns * sizeof(double))
        self.take_prices(<PricedBound>other)
        self.smoothing, self.has_start = 1, True
        return 0

    cdef void loosen(self) noexcept nogil:
        self.smoothing = LOOSE_SMOOTHING

    cdef void discard(self) noexcept nogil:
        Bound.discard(self)
        self.is_loaded = self.has_scores = False

    cdef void before_decision(self, int slot, bint dropped) noexcept nogil:
        """The scores are still a fair guide."""
        Bound.discard(self)
        self.is_loaded = False

    cdef bint is_available(self) noexcept nogil:
        # Trying every subset of three costs less than one sweep.
        return self.node.has_duals and self.node.m <= MOST_COLUMNS and (
            self.node.budget > 3 or not self.node.is_scannable())

    cdef double expected_work(self) noexcept nogil:
        cdef double m = self.node.m, n = self.node.n_free
        return m * (200 + 4 * m + n * n / 2)

    cdef int tighten(self, double threshold) except -1 nogil:
        self.ascent.meter = self.node.meter
        if not self.is_loaded and (not self.begin(threshold)
                                   or self.value > self.target(threshold)):
            return False
        cdef double before = self.target(threshold) - self.value
        self.sweep()
        self.smoothing = max(1, self.smoothing * COOLING)
        if not self.refresh(threshold):
            return False
        cdef double gap = self.target(threshold) - self.value
        return gap >= 0 and (self.smoothing > 1 or before - gap > PROMISING * gap)

    cdef int begin(self, double threshold) except -1 nogil:
        """Fit the start to this node, or make one, and evaluate it."""
        cdef Part* part
        cdef int i, j
        self.ascent.axes.load(self.node)
        if not is_trusted(&self.ascent.axes.duals, self.data):
            return False
        self.ascent.reserve()
        if not self.has_start:
            memset(self.directions, 0, self.data.n_columns * sizeof(double))
            self.smoothing, self.surcharge = FIRST_SMOOTHING, 0
            self.rate = self.chord() if is_sloped(&self.node.account) else (
                self.slack(threshold) / (self.allowance(self.node.account.hi) + 1)
                / self.node.account.unit_cost)
        self.resume_prices()
        for i in range(self.ascent.n):
            part = self.ascent.axes.parts + i
            for j in range(part.n_axes):
                self.ascent.b[part.first_axis + j] = self.directions[
                    self.ascent.axes.columns[part.first_column + j]]
        return self.price > 0 and self.refresh(threshold)

    cdef int sweep(self) except -1 nogil:
        cdef double in_use = 0, least = self.charge(self.node.free[0])
        cdef int i
        for i in range(self.ascent.n):
            in_use += self.usage(i)
            least = min(least, self.charge(self.node.free[i]))
        for i in range(self.ascent.n):
            self.ascent.improve(i, self.smoothing * BARRIER * self.price * max(least, 1))
        self.adjust_surcharge(in_use)
        return 0

    cdef double usage(self, int i) noexcept nogil:
        """How far from dropped (0) to kept (1) the relaxation has part i."""
        if not self.ascent.s[i] > 0:
            return 0.5
        return min(max(1 - self.ascent.v[i] / self.ascent.s[i], 0), 1)

    cdef int make_feasible(self) except -1 nogil:
        """Round and factorise, shrinking the directions until I - A P A' is definite."""
        cdef double shrink = 0.98, leak, uncancelled, lowered
        while True:
            uncancelled = self.ascent.round_directions()
            leak = self.ascent.axes.leak(self.ascent.b)
            if not leak < most_leak():
                return False
            # Forming P squares the dual vectors, and with them what cancels among them.
            lowered = DEFLATION + self.ascent.axes.duals.error + DBL_EPSILON * (
                self.data.n_columns + 8) * uncancelled * uncancelled
            if self.ascent.factorise(1 - lowered):
                self.terms.error = error_with_leak(&self.ascent.axes.duals, self.data, leak,
                                                   uncancelled)
                return True
            if shrink < 0.01:
                return False
            scale(self.ascent.b, shrink, self.ascent.b, self.ascent.axes.stride)
            shrink *= shrink * shrink

    cdef int refresh(self, double threshold) except -1 nogil:
        """Compute the bound afresh, at the best scale."""
        cdef int n = self.ascent.n, i
        cdef const Part* part
        self.reset()
        if not self.make_feasible():
            return False
        cdef double* s = self.ascent.s
        cdef double* shifted = self.node.scratch.borrow(2 * self.ascent.stride)
        cdef double* fitted = shifted + self.ascent.stride
        for i in range(n):
            part = self.ascent.axes.parts + i
            s[i] = sqrt(self.price * self.charge(part.unit)) if part.n_axes else 0
            shifted[i], fitted[i] = s[i], self.ascent.fitted[i]
            self.ascent.axes.spread(part, self.ascent.b, self.directions)
        forward_solve(self.ascent.factor, self.ascent.stride, n, shifted)
        forward_solve(self.ascent.factor, self.ascent.stride, n, fitted)
        self.terms = Terms(dot(shifted, shifted, n), dot(shifted, fitted, n),
                           dot(fitted, fitted, n), dot(s, s, n), self.terms.error)
        cdef double k = self.best_scale(threshold) if self.terms.ff > 0 else 1
        if not self.settle_value(k, threshold):
            return False
        for i in range(n):
            s[i] *= k
            shifted[i] = k * shifted[i] - fitted[i]
        self.node.meter.work += 200 + n * (20 + n // 2)
        if not self.value > self.target(threshold):
            self.ascent.form_inverse(shifted)
            self.is_loaded = True
        return True

    cdef int measure_children(self) except -1 nogil:
        """Keeping a unit gives its term back to the outer problem, and dropping it fixes that."""
        cdef double kept, dropped, own, price, adds
        cdef double blur = self.terms.error * self.terms.error / SOFTNESS
        cdef const double* s = self.ascent.s
        cdef const double* v = self.ascent.v
        cdef int i, unit
        if self.has_scores:
            return 0
        self.has_scores = self.is_loaded
        for i in range(self.node.n_free):
            self.if_kept[self.node.free[i]] = self.if_dropped[self.node.free[i]] = self.value
        for i in range(self.ascent.n if self.is_loaded else 0):
            unit = self.ascent.axes.parts[i].unit
            own = self.ascent.V[<size_t>i * (self.ascent.stride + 1)] * (1 + 1e-6) + SOFTNESS
            price = self.price * self.charge(unit)
            kept = max(v[i] * v[i] / own - blur, 0) + (0 if s[i] else price)
            dropped = max((s[i] - v[i]) ** 2 / (own - 1) - blur, 0)
            self.if_kept[unit], self.if_dropped[unit] = self.value + kept, self.value + dropped
            adds = price
            if not self.node.account.is_counting:  # The child finds out what the unit really adds.
                adds += self.price * (self.node.adds[unit] - self.node.weight[unit])
            self.score[unit] = ((kept + adds - price + LEAST_RISE * adds)
                                * (dropped + LEAST_RISE * adds) * (self.usage(i) + LEAST_USAGE))
        self.node.meter.work += 30 * self.node.n_free
        return 0

    cdef int choose_branch(self) except -2 nogil:
        cdef int best = -1, i, unit
        for i in range(self.node.n_free if self.has_scores else 0):
            unit = self.node.free[i]
            if best < 0 or self.score[unit] > self.score[best]:
                best = unit
        return best

    cdef bint prefers_to_drop(self, int unit) noexcept nogil:
        return self.has_scores and self.if_kept[unit] > self.if_dropped[unit]

    cdef void write_witness(self, Proof* proof) noexcept nogil:
        cdef const Part* part
        cdef int i, j, label
        cdef double steps
        write(proof, DIRECTION_WITNESS)
        write_near_dependencies(proof, self.data, self.ascent.axes.duals.are_relaxed)
        write_prices(proof, self.price, self.surcharge, self.node.account.is_counting)
        write(proof, self.ascent.n)
        for i in range(self.ascent.n):
            part = self.ascent.axes.parts + i
            write(proof, max(part.n_axes + part.n_pivots, 1))
            for j in range(max(part.n_axes + part.n_pivots, 1)):
                label = self.data.column_labels[self.ascent.axes.columns[part.first_column + j]]
                write(proof, label)
            write(proof, part.n_axes)
            if not part.n_axes:
                continue
            write(proof, 1 if self.node.account.is_counting else self.node.weight[part.unit])
            write(proof, self.ascent.places[i])
            steps = ldexp(1, self.ascent.places[i])
            for j in range(part.n_axes):
                write_signed(proof, <long long>rint(self.ascent.b[part.first_axis + j] * steps))
