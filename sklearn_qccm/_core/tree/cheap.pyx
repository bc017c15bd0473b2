"""Searches a whole subtree with the cheap tests alone, for units of one column.

It recurses only on keeps, so the C stack holds at most one small call for each unit of budget.
"""

from ..arithmetic.dense cimport read_row
from ..arithmetic.kernels cimport best_score, padded, pivot
from ..arithmetic.meter cimport exhausted
from ..arithmetic.node cimport gain_weight, widened
from ..bounds.proof cimport COUNT_LEAF, SCAN_LEAF, write
from .frame cimport (SCREENS, close, compact, fill_first_level, frame_size, gains, keep, lay_out,
                     reopen)
from .journal cimport CLOSED, DROP, OPEN, branch, decide
from .screen cimport no_pair_fits

cdef size_t MOST_SPARE = 1 << 24  # doubles for the frames below the first


cdef inline void take(Frame* frame, Place* at, int slot) noexcept nogil:
    close(frame, slot)
    at.n_free -= 1


cdef inline void spend(Frame* frame, Place* at, int slot) noexcept nogil:
    keep(frame, at.n_kept, slot)
    at.n_kept += 1
    at.budget -= 1


cdef inline bint is_stale(const Frame* frame, Place at) noexcept nogil:
    """Whether a smaller frame would pay: pivots have piled up, and much of a subtree is left."""
    return (at.budget > SCREENS + 2 and at.n_free - at.budget >= 4
            and (at.n_dropped + at.n_kept >= 8 or 10 * at.n_free < 6 * frame.m))


cdef class CheapSearch:
    def __init__(self, Judge judge, Scratch frames):
        self.judge = judge
        self.journal = judge.journal
        self.frames = frames

    cdef int run(self, GramNode node) except -1 nogil:
        """Close a node that has no forced units. If work runs out, the trail keeps the place."""
        cdef Frame frame
        cdef int m = node.m, n = padded(m), i
        cdef size_t size = frame_size(m) + n + min(frame_size(m) * (2 + m // 16), MOST_SPARE)
        cdef double* arena = self.frames.borrow(size)
        self.arena_end = arena + size
        self.margin = node.margin
        self.threshold = widened(self.judge.cutoff, self.margin)
        lay_out(&frame, arena, m, node.budget)
        for i in range(m):
            frame.units[i] = node.data.unit_of[node.columns[i]]
            read_row(frame.drops.matrix + i * n, node.P, node.stride, m, i)
            read_row(frame.keeps.matrix + i * n, node.Q, node.stride, m, i)
            frame.drops.levels[i], frame.keeps.levels[i] = node.c[i], node.b[i]
        fill_first_level(&frame.drops, m, n)
        fill_first_level(&frame.keeps, m, n)
        frame.residuals[0] = node.residual
        cdef int outcome = self.explore(&frame, Place(0, 0, m, node.budget, node.floor), 0)
        self.journal.meter.work += 100 + m * m
        return outcome

    cdef int explore(self, Frame* frame, Place at, int n_forced) except -1 nogil:
        """Recurse into each keep child, and carry on as the drop child."""
        cdef Journal* journal = self.journal
        cdef int n = frame.n, n_decided = frame.n_decided, slot, depth
        cdef double* level
        cdef const double* gain
        cdef double slack = self.threshold - at.floor, weight
        cdef Place child
        while True:
            level = frame.drops.levels + 3 * at.n_dropped * n
            if n_forced > at.budget or slack < 0:
                write(&journal.proof, COUNT_LEAF)
                break
            slot = 0
            while n_forced:
                if frame.is_free[slot] and level[2 * n + slot] > slack:
                    take(frame, &at, slot)
                    spend(frame, &at, slot)
                    decide(journal, frame.units[slot], 0)
                    n_forced -= 1
                slot += 1
            if at.budget <= 1 or at.n_free == at.budget:
                self.finish(frame, at)
                break
            if at.budget == 2 and no_pair_fits(frame, at.n_kept, self.threshold, journal):
                write(&journal.proof, SCAN_LEAF)
                break
            if exhausted(&journal.meter):
                return OPEN
            if is_stale(frame, at) and frame.end + frame_size(at.n_free) + n * n <= self.arena_end:
                if self.reframe(frame, at) == OPEN:
                    return OPEN
                break

            gain = gains(frame, at.n_kept, journal)
            weight = gain_weight(at.floor, frame.residuals[at.n_kept], self.threshold)
            slot = best_score(level + 2 * n, gain, weight, frame.is_free, n)
            if slot < 0:
                raise FloatingPointError("The search met a value that is not a number.")
            take(frame, &at, slot)
            depth = journal.depth
            branch(journal, frame.units[slot], 0)
            child = at
            spend(frame, &child, slot)
            journal.meter.nodes += 1
            if self.explore(frame, child, 0) == OPEN:
                return OPEN

            journal.depth = depth
            decide(journal, frame.units[slot], DROP)
            if exhausted(&journal.meter):
                return OPEN
            journal.meter.nodes += 1
            journal.meter.work += 70 + 3 * n // 2
            at.floor += level[2 * n + slot]
            slack = self.threshold - at.floor
            n_forced = pivot(frame.drops.rows, at.n_dropped, frame.drops.matrix + slot * n, slot,
                             level, level + 3 * n, frame.is_free, slack, n)
            at.n_dropped += 1
        reopen(frame, n_decided)
        return CLOSED

    cdef int reframe(self, Frame* frame, Place at) except -1 nogil:
        cdef Frame inner
        cdef int m = 0, slot
        gains(frame, at.n_kept, self.journal)
        lay_out(&inner, frame.end, at.n_free, at.budget)
        for slot in range(frame.m):
            if frame.is_free[slot]:
                inner.decided[m], inner.units[m] = slot, frame.units[slot]
                m += 1
        compact(&inner.drops, &frame.drops, at.n_dropped, frame.n, inner.decided, m, inner.end)
        compact(&inner.keeps, &frame.keeps, at.n_kept, frame.n, inner.decided, m, inner.end)
        inner.residuals[0] = frame.residuals[at.n_kept]
        self.journal.meter.work += 100 + 2 * m * m
        return self.explore(&inner, Place(0, 0, m, at.budget, at.floor), 0)

    cdef int finish(self, Frame* frame, Place at) except -1 nogil:
        """Close a node with no choice left, or with one unit to choose."""
        cdef int slot, count = 0
        cdef const double* gain
        if at.n_free == at.budget:
            for slot in range(frame.m):
                if frame.is_free[slot]:
                    (<int*>frame.end)[count] = frame.units[slot]
                    count += 1
            self.offer(<int*>frame.end, count)
            write(&self.journal.proof, COUNT_LEAF)
            return 0
        gain = gains(frame, at.n_kept, self.journal)
        cdef double residual = frame.residuals[at.n_kept]
        if at.budget == 0:
            if residual <= self.threshold:
                self.offer(NULL, 0)
        else:
            slot = best_score(gain, gain, 0, frame.is_free, frame.n)
            # best_score is right to nine digits only.
            if slot < 0 or residual - gain[slot] * (1 + 1e-8) <= self.threshold:
                for slot in range(frame.m):
                    if frame.is_free[slot] and not residual - gain[slot] > self.threshold:
                        self.offer(frame.units + slot, 1)
        write(&self.journal.proof, SCAN_LEAF)
        return 0

    cdef int offer(self, const int* units, int count) except -1 nogil:
        self.judge.offer(units, count)
        self.threshold = widened(self.judge.cutoff, self.margin)
        return 0
