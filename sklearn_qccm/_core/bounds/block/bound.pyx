"""The block relaxation, raised one block at a time. docs/method.md derives it.

    bound = floor - (s - fitted)' inv(I - U U') (s - fitted) + sum of least - price budget

A sweep only proposes a witness. The bound that prunes always comes from the node's dual vectors
and a fresh Cholesky factorisation, so errors cannot build up from node to node.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport INFINITY, exp, sqrt
from libc.string cimport memcpy

from ...arithmetic.account cimport is_sloped
from ...arithmetic.dense cimport forward_solve
from ...arithmetic.kernels cimport dot
from ...arithmetic.meter cimport out_of_work
from ...arithmetic.node cimport Node, error_with_leak, is_trusted, most_leak
from ..bound cimport Bound
from ..priced cimport Terms
from ..proof cimport BLOCK_WITNESS, Proof, write, write_near_dependencies, write_prices
from .layout cimport WIDEST, scale_row
from .newton cimport Smoothing
from .partition cimport add_missing_columns, group_by_columns, group_by_witness
from .settle cimport remove_decided, settle
from .witness cimport round_s, write_blocks

cdef int PAUSE_FROM = 400  # columns; a whole step would take too long for a time limit

# The smoothing at its least: of the price, of the slack for each column, and of the outer barrier.
cdef double TEMPERATURE = 0.03
cdef double OUTER_BARRIER = 0.15
cdef double INNER_BARRIER = 0.4

# It starts at a multiple of that, without a witness or with one from another search, and falls.
cdef double FIRST_SMOOTHING = 5
cdef double LOOSE_SMOOTHING = 2
cdef double COOLING = 0.85
cdef double SLOW_COOLING = 0.96  # pays where a large tree is in prospect
cdef double FAR = 4  # units between the bound and the threshold

cdef double PROMISING = 0.4  # sweep again after a rise of this share of the gap that is left
cdef int STEPS = 2  # of Newton's method, in each turn of a block

# The length of a new direction's dual vector: at the start, and once the witness is nearly full.
cdef double FIRST_LENGTH = 0.5
cdef double LATER_LENGTH = 0.06

# Prices follow demand, which the soft minima measure.
cdef double FIRST_PRICE = 4  # times the slack for each column
cdef double PRICE_STEP = 0.3
cdef double LARGEST_PRICE_STEP = 0.03  # times the smoothing; more would upset the blocks
cdef double SHARE_STEP = 0.3

cdef double LEAST_RISE = 0.05  # of the price, in the branching score

cdef double DEFLATION = 1e-7  # of I - U U', on top of the dual vectors' error


cdef class BlockBound(PricedBound):
    def __init__(self, Node node, Outer outer, int width):
        if not 1 <= width <= WIDEST:
            raise ValueError(f"A block has from 1 to {WIDEST} columns.")
        super().__init__(node)
        self.outer, self.children, self.width = outer, Children(node), width
        self.memory.doubles(&self.shares, self.data.n_columns + 2)
        self.memory.doubles(&self.charges, self.data.n_columns)

    cdef int reserve(self, int n_blocks) except -1 nogil:
        return self.memory.reserve(<void**>&self.blocks, n_blocks * sizeof(Block))

    def save_start(self):
        cdef size_t count = self.data.n_columns + 2
        self.shares[count - 2], self.shares[count - 1] = self.rate, self.surcharge
        if self.has_start:
            return (PyBytes_FromStringAndSize(<char*>self.shares, count * sizeof(double))
                    + PyBytes_FromStringAndSize(<char*>self.blocks, self.n_blocks * sizeof(Block)))

    def load_start(self, bytes start):
        cdef size_t head = (self.data.n_columns + 2) * sizeof(double), size = len(start)
        if size < head or (size - head) % sizeof(Block):
            raise ValueError("The start belongs to another problem.")
        self.n_blocks = (size - head) // sizeof(Block)
        self.reserve(self.n_blocks)
        memcpy(self.shares, <char*>start, head)
        memcpy(self.blocks, <char*>start + head, size - head)
        self.rate, self.has_start = self.shares[self.data.n_columns], True
        self.surcharge = self.shares[self.data.n_columns + 1]

    cdef int start_from(self, Bound other) except -1 nogil:
        self.n_blocks = (<BlockBound>other).n_blocks
        self.reserve(self.n_blocks)
        memcpy(self.blocks, (<BlockBound>other).blocks, self.n_blocks * sizeof(Block))
        memcpy(self.shares, (<BlockBound>other).shares, self.data.n_columns * sizeof(double))
        self.take_prices(<PricedBound>other)
        self.smoothing, self.has_start = 1, True
        return 0

    cdef void loosen(self) noexcept nogil:
        self.smoothing = LOOSE_SMOOTHING

    cdef int copy(self, Bound other) except -1 nogil:
        Bound.copy(self, other)
        self.estimate = other.estimate
        return 0

    cdef void discard(self) noexcept nogil:
        Bound.discard(self)
        self.stage, self.has_scores = STALE, False

    cdef void before_decision(self, int slot, bint dropped) noexcept nogil:
        """The estimate and the scores are still a fair guide."""
        cdef double estimate = self.estimate
        Bound.discard(self)
        self.stage, self.estimate = STALE, estimate

    cdef bint is_available(self) noexcept nogil:
        # Trying every subset of three costs less than one sweep.
        return self.node.has_duals and (self.node.budget > 3 or not self.node.is_scannable())

    cdef double expected_work(self) noexcept nogil:
        cdef double m = self.node.m, width = min(self.width, m)
        return m * (300 + 4 * width * width * width + m * m / 6)

    cdef int tighten(self, double threshold) except -1 nogil:
        self.outer.meter = self.node.meter
        if self.stage == STALE:
            if not self.begin(threshold) or self.value > self.target(threshold):
                return False
            if self.node.m >= PAUSE_FROM:
                return True
        if self.stage == EVALUATED:
            self.begin_sweep(threshold)
        if not self.sweep(self.target(threshold)):
            return True
        cdef bint is_far = (self.target(threshold) - self.estimate
                            > FAR * self.price * self.least_charge)
        self.smoothing = max(1, self.smoothing * (SLOW_COOLING if is_far else COOLING))
        if not self.refresh(threshold, LATER_LENGTH):
            return False
        cdef double gap = self.target(threshold) - self.value
        return self.smoothing > 1 or self.gap_before_sweep - gap > PROMISING * gap

    cdef int begin(self, double threshold) except -1 nogil:
        """Fit the start to this node, or make one, and evaluate it."""
        cdef int count = 0, b
        if not self.node.find_duals(&self.duals, self.outer.dual_room):
            return False
        for b in range(self.n_blocks if self.has_start else 0):
            self.blocks[count] = self.blocks[b]
            remove_decided(self.blocks + count, self.node)
            count += self.blocks[count].width > 0
        self.reserve(self.node.m)
        self.n_blocks = add_missing_columns(self.blocks, count, self.node, self.width, self.shares)
        if count:
            self.resume_prices()
            return self.refresh(threshold, LATER_LENGTH)
        self.n_blocks = group_by_columns(self.blocks, self.n_blocks, self.node, &self.duals,
                                         self.outer, self.width)
        self.surcharge, self.smoothing = 0, FIRST_SMOOTHING
        self.price = self.first_price(threshold)
        return self.refresh(threshold, FIRST_LENGTH)

    cdef double first_price(self, double threshold) noexcept nogil:
        """A few strong units among many need far more than their share of the slack."""
        cdef double price, demand, charge, charges = 0
        cdef int i
        if is_sloped(&self.node.account):
            return self.chord()
        for i in range(self.node.n_free):
            charges += self.charge(self.node.free[i]) / self.node.n_free
        price = FIRST_PRICE * self.slack(threshold) / (self.node.m * max(charges, 1))
        while True:
            demand = 0
            for i in range(self.node.n_free):
                charge = self.charge(self.node.free[i])
                if FIRST_LENGTH ** 2 * self.node.cost[self.node.free[i]] > 2 * price * charge:
                    demand += charge
            if demand <= self.allowance(self.node.account.hi) or not price > 0:
                return price
            price *= 2

    cdef void set_charges(self) noexcept nogil:
        cdef int slot, column
        cdef double charge
        for slot in range(self.node.m):
            column = self.node.columns[slot]
            charge = self.charge(self.data.unit_of[column])
            self.charges[column] = self.shares[column] * charge
            self.least_charge = max(min(self.least_charge, charge) if slot else charge, 1)

    cdef int begin_sweep(self, double threshold) except -1 nogil:
        cdef double barrier = OUTER_BARRIER * self.slack(threshold) / self.node.m
        self.gap_before_sweep = self.target(threshold) - self.value
        self.adjust_price()
        self.outer.newton.smoothing = Smoothing(
            self.price, self.temperature(), self.smoothing * barrier,
            self.smoothing * barrier * INNER_BARRIER)
        self.n_blocks = group_by_witness(self.blocks, self.n_blocks, self.node, &self.duals,
                                         self.outer, self.width)
        if self.node.has_groups():
            self.balance_shares()
        self.set_charges()
        self.discard()
        self.stage, self.next_block = SWEEPING, 0
        self.estimate = self.target(threshold) - self.gap_before_sweep
        return 0

    cdef double temperature(self) noexcept nogil:
        return self.smoothing * TEMPERATURE * self.price * self.least_charge

    cdef bint sweep(self, double threshold) noexcept nogil:
        """Give each block its turn, until the bound looks high enough. False if it had to pause."""
        cdef Block* block
        while self.next_block < self.n_blocks and not self.estimate > threshold:
            block = self.blocks + self.next_block
            self.next_block += 1
            if block.rank:
                self.outer.subsets.choose(block, self.charges, self.node.is_scannable())
                self.estimate += self.outer.improve(block, STEPS)
            if self.node.m >= PAUSE_FROM and out_of_work(self.node.meter):
                return False
        return True

    cdef void adjust_price(self) noexcept nogil:
        """Up if the blocks want more than the allowance, and down if they want less."""
        cdef double demand = 0, in_use = 0, charges = 0, most = LARGEST_PRICE_STEP * self.smoothing
        cdef double allowance = self.allowance(self.node.account.hi), lowest = 0, highest = INFINITY
        cdef int slot, column
        for slot in range(self.node.m):
            column = self.node.columns[slot]
            demand += self.children.usage[column] * self.charges[column]
            in_use += self.children.usage[column] * self.shares[column]
            charges += self.charges[column]
        if is_sloped(&self.node.account):  # The price leaves the chord only for the nearer end.
            if demand > allowance or self.price > self.chord() * 1.001:
                lowest = min(self.chord(), self.price)
            else:
                allowance, highest = self.allowance(self.node.account.lo), self.chord() * 1.001
        cdef double excess = (demand - allowance) / max(self.least_charge,
                                                        min(allowance, charges - allowance))
        self.price *= exp(max(-most, min(PRICE_STEP * excess, most)))
        self.price = min(max(self.price, lowest), highest)
        self.adjust_surcharge(in_use)

    cdef void balance_shares(self) noexcept nogil:
        """A unit that is spread over blocks moves its price to those that want it most."""
        cdef int i, unit, column, first, end
        cdef double total
        for i in range(self.node.n_free):
            unit, total = self.node.free[i], 0
            first, end = self.data.starts[unit], self.data.starts[unit + 1]
            for column in range(first, end):
                self.shares[column] *= exp(SHARE_STEP * self.children.usage[column])
                total += self.shares[column]
            for column in range(first, end):
                self.shares[column] /= total

    cdef int make_feasible(self, double new_length) except -1 nogil:
        """Settle the blocks and factorise, shrinking the witness until I - U U' is definite."""
        cdef double room = 0.01, leak, shrink
        cdef int b, j
        if not is_trusted(&self.duals, self.data):
            return False
        while room < 1:
            for b in range(self.n_blocks):
                settle(self.blocks + b, self.node, &self.duals, new_length)
            self.outer.gather(self.blocks, self.n_blocks, self.node, &self.duals)
            leak = self.outer.leak
            if not leak < most_leak():
                return False
            if self.outer.factorise(self.duals.rank, 1 - DEFLATION - self.duals.error, -1):
                self.terms.error = error_with_leak(&self.duals, self.data, leak,
                                                   self.outer.cancellation)
                return True
            shrink = sqrt((1 - room) / max(1, self.outer.largest_eigenvalue(self.duals.rank)))
            for b in range(self.n_blocks):
                scale_row(self.blocks[b].s, shrink)
                for j in range(self.blocks[b].width):
                    scale_row(self.blocks[b].R[j], shrink)
            self.price *= shrink * shrink
            room *= 3
        return False

    cdef int refresh(self, double threshold, double new_length) except -1 nogil:
        """Compute the bound afresh, at the best scale. Above the threshold, W is left stale."""
        cdef double inner = 0
        cdef Block* block
        cdef int b, i
        self.reset()
        if not self.make_feasible(new_length):
            return False
        cdef int n = self.outer.n
        cdef double* shifted = self.outer.shifted
        cdef double* fitted = self.outer.fitted
        self.set_charges()
        for b in range(self.n_blocks):
            block = self.blocks + b
            round_s(block, self.price)
            self.outer.subsets.choose(block, self.charges, self.node.is_scannable())
            self.outer.subsets.evaluate(block, self.price)
            self.children.read_block(block, b, self.outer, self.temperature())
            inner += block.least
            memcpy(shifted + block.first, block.s, block.rank * sizeof(double))
        self.node.meter.work += self.outer.subsets.work + n * (20 + n // 2)
        self.outer.subsets.work = 0

        forward_solve(self.outer.factor, self.outer.stride, n, shifted)
        forward_solve(self.outer.factor, self.outer.stride, n, fitted)
        self.terms = Terms(dot(shifted, shifted, n), dot(shifted, fitted, n),
                           dot(fitted, fitted, n), inner, self.terms.error)
        cdef double k = min(max(self.best_scale(threshold), 0.7), 1.4)
        self.rescale(k)
        for i in range(n):
            shifted[i] = k * shifted[i] - fitted[i]
        if not self.settle_value(k, threshold):
            return False
        if not self.value > self.target(threshold):
            self.outer.form_W()
            self.stage = EVALUATED
        return True

    cdef void rescale(self, double factor) noexcept nogil:
        cdef int b
        for b in range(self.n_blocks):
            scale_row(self.blocks[b].s, factor)
        self.children.scale_rises(factor * factor)

    cdef int measure_children(self) except -1 nogil:
        cdef double* score = self.children.score
        cdef double kept = 0, dropped = 0, least = LEAST_RISE * self.price * self.least_charge
        cdef double error = self.terms.error
        cdef int i, unit
        if self.has_scores:
            return 0
        self.has_scores = self.stage == EVALUATED
        if self.has_scores:
            self.children.score_units(self.outer, &self.duals)
        for i in range(self.node.n_free):
            unit = self.node.free[i]
            if self.has_scores:
                kept = self.children.rise(unit, False, self.blocks, self.outer, error)
                dropped = self.children.rise(unit, True, self.blocks, self.outer, error)
                # The rises hold the witness still, so they count for less than the score.
                score[unit] *= sqrt(sqrt(kept + least) * (dropped + least))
            self.if_kept[unit], self.if_dropped[unit] = self.value + kept, self.value + dropped
        return 0

    cdef int choose_branch(self) except -2 nogil:
        cdef int best = -1, i, unit
        for i in range(self.node.n_free if self.has_scores else 0):
            unit = self.node.free[i]
            if best < 0 or self.children.score[unit] > self.children.score[best]:
                best = unit
        return best

    cdef bint prefers_to_drop(self, int unit) noexcept nogil:
        return self.has_scores and self.children.usage[self.data.starts[unit]] < 0.5

    cdef void write_witness(self, Proof* proof) noexcept nogil:
        write(proof, BLOCK_WITNESS)
        write_near_dependencies(proof, self.data, self.duals.are_relaxed)
        write_prices(proof, self.price, self.surcharge, self.node.account.is_counting)
        write_blocks(proof, self.blocks, self.n_blocks, self.price,
                     self.shares if self.node.has_groups() else NULL, self.data)
