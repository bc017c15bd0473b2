"""The tree's side of a bound: when it closes a node or a child, and what the proof then says."""

from libc.math cimport INFINITY, floor, sqrt
from libc.stdlib cimport free

from ..arithmetic.node cimport relative_margin
from ..bounds.bound cimport are_alike
from ..bounds.proof cimport WITNESS_LEAF, write
from .journal cimport CLOSED, DROP, OPEN, UNDECIDED, rule_out
from .level cimport BOUND_GOES_ON, BOUND_IS_DONE, RESHAPED, SPLITTING, TIGHTENING

cdef double RESHAPING = 0.2  # fixing this share of the free units earns the bound another turn
cdef double GAP_MARGIN = 1e-3  # units, for the rounding of moving a bound to another budget


cdef class Relaxer:
    def __init__(self, Bound seed, bint is_at_root):
        self.seed, self.is_at_root, self.root_level = seed, is_at_root, 0
        self.root_proof.is_recording = True

    def __dealloc__(self):
        free(self.root_proof.data)

    cdef bint has_start(self, Level level) noexcept nogil:
        return level.bound.has_start or (self.seed.has_start and are_alike(self.seed, level.bound))

    cdef int tighten(self, Level level, double threshold) except -1 nogil:
        if not level.bound.has_start and self.has_start(level):
            level.bound.start_from(self.seed)
            if self.is_at_root:
                level.bound.loosen()
        level.notify(BOUND_GOES_ON if level.bound.tighten(threshold) else BOUND_IS_DONE)
        self.n_witnesses += 1
        level.witness = self.n_witnesses
        if not level.bound.is_proved():
            return 0
        if self.is_at_root:
            self.note_root(level.bound, threshold)
        if not self.seed_is_final and are_alike(self.seed, level.bound):
            self.seed.start_from(level.bound)
            self.seed_is_final = level.phase == SPLITTING or (
                level.bound.value > level.bound.target(threshold))
        return 0

    cdef void note_root(self, Bound bound, double threshold) noexcept nogil:
        cdef double level = bound.node.account.hi - bound.node.account.unit_cost * floor(
            (threshold - bound.value) / bound.price + GAP_MARGIN)
        self.root_value = bound.value
        if self.factors != NULL:
            level = self.least_score(bound, threshold)
        elif not (bound.price > 0 and bound.node.account.is_exact):
            return
        if level > self.root_level:
            self.root_level, self.n_before_root = level, self.n_taken + self.journal.proof.length
            self.root_proof.length = 0
            bound.write_witness(&self.root_proof)
            write(&self.root_proof, WITNESS_LEAF)

    cdef double least_score(self, Bound bound, double threshold) noexcept nogil:
        cdef double least = INFINITY, value = bound.value
        cdef int total
        for total in range(bound.node.account.lo, bound.node.account.hi + 1):
            if not bound.node.account.is_counting:
                value = bound.value_at(total, threshold)
            least = min(least, self.factors[total] * (
                sqrt(max(value, 0) / (1 + relative_margin())) - bound.node.margin))
        return least

    cdef void note_fixing(self, Level level) noexcept nogil:
        """A priced root stays the root, since it has no forcing that the proof leaves unsaid."""
        self.is_at_root &= not level.node.account.is_counting

    cdef void write_witness(self, Level level) noexcept nogil:
        if self.journal.proof.is_recording and self.last_written != level.witness:
            level.bound.write_witness(&self.journal.proof)
            self.last_written, self.written_at = level.witness, level.position

    cdef int close(self, Level level) noexcept nogil:
        self.write_witness(level)
        write(&self.journal.proof, WITNESS_LEAF)
        return CLOSED

    cdef int fix(self, Level level, double threshold) except -1 nogil:
        """Decide each unit that has a child above the threshold. The witness closes that child."""
        cdef int budget = level.node.budget, spare = level.node.n_free, i, unit, closed
        spare -= budget if level.node.account.is_counting else 0
        if self.is_at_root and level.phase == TIGHTENING:
            return UNDECIDED  # A branch would end the root's own proofs.
        level.bound.measure_children()
        for i in range(level.node.n_free):
            unit = level.node.free[i]
            if budget == 0 or spare <= 0:
                break
            if level.bound.if_dropped[unit] > threshold:
                closed = DROP
                budget -= 1
            elif level.bound.if_kept[unit] > threshold:
                closed = 0
                spare -= 1
            else:
                continue
            self.write_witness(level)
            rule_out(self.journal, unit, closed, WITNESS_LEAF)
        if self.journal.depth == level.position:
            return UNDECIDED
        self.note_fixing(level)
        if self.journal.depth - level.position > RESHAPING * level.node.n_free:
            level.notify(RESHAPED)
        return OPEN

    cdef void leave_below(self, int position) noexcept nogil:
        """The search has backed up to this position on the trail."""
        if self.written_at > position:
            self.last_written = 0
