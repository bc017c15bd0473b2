"""The tests of a node whose units differ in cost, or whose totals differ in their cutoffs."""

from libc.limits cimport INT_MAX
from libc.stdlib cimport qsort

from ..arithmetic.account cimport Account, is_sloped
from ..arithmetic.node cimport widened
from ..bounds.proof cimport COUNT_LEAF, SCAN_LEAF, WITNESS_LEAF, write
from .journal cimport (CLOSED, DROP, OPEN, UNDECIDED, at_most, branch, count_from_here, rule_out)
from .level cimport TIGHTENING

# A range is halved when the sag of its cutoffs' chord is this share of what the bound lacks.
cdef double SAG = 0.5
cdef int NARROWEST_TO_HALVE = 4
cdef double MOST_BLUR = 0.25  # of the slack, that the margins may take if a bound is to help


cdef int descending(const void* a, const void* b) noexcept nogil:
    return (<const int*>b)[0] - (<const int*>a)[0]


cdef class Pricer:
    def __init__(self, Judge judge, Relaxer relaxer):
        self.judge, self.journal, self.relaxer = judge, judge.journal, relaxer
        self.full_fit = judge.fitter.data.problem.full.low

    cdef int test(self, Level level) except -1 nogil:
        """All that can close a node that the rules allow, or decide part of it, without search."""
        cdef int outcome = self.cut_range(level)
        if outcome != UNDECIDED:
            return outcome
        level.node.measure()
        level.node.measure_ranks()
        outcome = self.cut_by_floor(level.node)
        if outcome == UNDECIDED:
            outcome = self.close_small(level.node)
        if outcome == UNDECIDED:
            outcome = self.force(level.node)
        if outcome == UNDECIDED and level.bound.is_proved():
            outcome = self.relaxer.fix(
                level, level.bound.target(self.threshold(level.node, level.node.account.lo)))
        return outcome

    cdef int cut_range(self, Level level) except -1 nogil:
        """The tests that need no arithmetic from the node."""
        cdef Account* account = &level.node.account
        account.hi = min(account.hi, self.judge.highest)  # Only past a perfect fit: no proof.
        if account.lo > account.hi:
            write(&self.journal.proof, COUNT_LEAF)
            return CLOSED
        return self.cut_by_bound(level)

    cdef double threshold(self, Node node, int total) noexcept nogil:
        return widened(self.judge.cutoff_at(total), node.margin)

    cdef int most_total(self, Node node) except -1 nogil:
        """With the widest units that the budget has room for."""
        cdef int* widths = <int*>node.scratch.borrow(node.n_free)
        cdef int total = node.most_spent, i
        for i in range(node.n_free):
            widths[i] = node.data.widths[node.free[i]]
        if node.budget < node.n_free:
            qsort(widths, node.n_free, sizeof(int), descending)
        for i in range(min(node.budget, node.n_free)):
            total += widths[i]
        return total

    cdef bint is_below_floor(self, Node node, int total) noexcept nogil:
        """The full fit has narrower margins than a node, which matters for a nearly exact fit.

        A criterion's claim leaves the checker room for that.
        """
        return node.floor > self.threshold(node, total) or (
            node.account.cutoffs != NULL and self.full_fit > self.judge.cutoff_at(total))

    cdef int cut_by_floor(self, Node node) except -1 nogil:
        """Rule out the totals whose cutoffs are below the floor, or that cannot be reached."""
        cdef int lo = node.account.lo, hi = node.account.hi, most = hi
        if node.account.cutoffs != NULL:
            most = min(hi, self.most_total(node))
        if most < lo or self.is_below_floor(node, lo):
            write(&self.journal.proof, COUNT_LEAF)
            return CLOSED
        if most == hi:  # One kind of cut at a time, since the leaf needs one reason.
            while self.is_below_floor(node, most):
                most -= 1
        if most == hi:
            return UNDECIDED
        rule_out(self.journal, at_most(self.journal, most), DROP, COUNT_LEAF)
        return OPEN

    cdef int cut_by_bound(self, Level level) except -1 nogil:
        """Rule out the totals at either end that the witness can, at its best scale for each."""
        cdef int lo = level.node.account.lo, hi = level.node.account.hi, first, last = hi
        cdef double threshold = self.threshold(level.node, lo)
        if not level.bound.is_proved():
            return UNDECIDED
        first = lo = lo if level.node.account.cutoffs != NULL else hi
        while first <= hi and (level.bound.value_at(first, threshold)
                               > self.threshold(level.node, first)):
            first += 1
        if first > hi:
            return self.relaxer.close(level)
        while level.bound.value_at(last, threshold) > self.threshold(level.node, last):
            last -= 1
        self.journal.meter.work += 40 * (2 + first - lo + hi - last)
        if (first == lo and last == hi) or (self.relaxer.is_at_root and level.phase == TIGHTENING
                                            and 4 * (last - first) > 3 * (hi - lo)):
            return UNDECIDED
        self.relaxer.write_witness(level)
        if first > lo:
            rule_out(self.journal, at_most(self.journal, first - 1), 0, WITNESS_LEAF)
        if last < hi:
            rule_out(self.journal, at_most(self.journal, last), DROP, WITNESS_LEAF)
        return OPEN

    cdef int force(self, Node node) noexcept nogil:
        """Drop each unit that cannot be afforded, and keep each that is too costly to drop."""
        cdef double slack = self.threshold(node, node.account.lo) - node.floor
        cdef int depth = self.journal.depth, budget = node.budget, i, unit
        for i in range(node.n_free):
            unit = node.free[i]
            if node.account.spent + node.adds[unit] > node.account.hi:
                rule_out(self.journal, unit, 0, COUNT_LEAF)
            elif budget and node.cost[unit] > slack:
                rule_out(self.journal, unit, DROP, COUNT_LEAF)
                budget -= 1
        return OPEN if self.journal.depth > depth else UNDECIDED

    cdef int close_small(self, Node node) except -1 nogil:
        """Try every subset of a node that has room for one more unit at most."""
        cdef int room = node.account.hi - node.account.spent, i, unit, total
        cdef long long least = INT_MAX, second = INT_MAX
        for i in range(node.n_free):
            second = min(second, max(least, node.weight[node.free[i]]))
            least = min(least, node.weight[node.free[i]])
        if node.budget > 1 and least + second <= room:
            return UNDECIDED
        if node.residual <= self.threshold(node, node.account.lo):
            self.judge.offer(NULL, 0)
        for i in range(node.n_free if node.budget else 0):
            unit = node.free[i]
            total = max(node.account.spent + node.adds[unit], node.account.lo)
            if total <= min(node.account.hi, self.judge.highest) and not (
                    node.residual - node.gain[unit] > self.threshold(node, total)):
                self.judge.offer(node.free + i, 1)
        write(&self.journal.proof, SCAN_LEAF)
        return CLOSED

    cdef bint could_count(self, Node node) noexcept nogil:
        """Whether each free unit adds the same to the total, in any company."""
        cdef const int* costs = node.account.costs
        cdef int cost = node.weight[node.free[0]], i, unit
        for i in range(node.n_free):
            unit = node.free[i]
            if node.weight[unit] != cost or (costs == NULL and node.data.widths[unit] != cost):
                return False
        return cost > 0 and node.account.is_exact

    cdef int start_counting(self, Node node) noexcept nogil:
        """If the node can: then the fast scans apply. Costs also cease to matter if all fit."""
        cdef long long total = node.account.spent
        cdef int i
        if node.account.cutoffs == NULL:
            for i in range(node.n_free):
                total += node.weight[node.free[i]]
        if is_sloped(&node.account) or not (
                self.could_count(node) or (node.account.cutoffs == NULL
                                           and total <= node.account.hi)):
            return UNDECIDED
        count_from_here(self.journal)
        return OPEN

    cdef bint can_relax(self, Level level) noexcept nogil:
        """Near an exact fit, the margins can leave a bound nothing to show."""
        cdef double threshold = self.threshold(level.node, level.node.account.lo)
        cdef double blur = threshold - self.judge.cutoff_at(level.node.account.lo) ** 2
        blur += max(max(self.full_fit, 0) ** 2 - level.node.floor, 0)
        return level.bound.takes_costs() and level.bound.is_available() and not (
            level.node.has_duals and blur > MOST_BLUR * (threshold - level.node.floor))

    cdef bint should_halve(self, Level level) noexcept nogil:
        """One price cannot follow cutoffs that curve. Without one, a range needs its halves."""
        cdef int lo = level.node.account.lo, hi = level.node.account.hi
        if not is_sloped(&level.node.account):
            return False
        if not (self.can_relax(level) and level.bound.needs_a_budget()):
            return self.could_count(level.node)
        cdef double highest = self.threshold(level.node, lo)
        cdef double lowest = self.threshold(level.node, hi)
        cdef int middle = (lo + hi) // 2
        cdef double sag = (highest + (lowest - highest) * (middle - lo) / (hi - lo)
                           - self.threshold(level.node, middle))
        return (hi - lo >= NARROWEST_TO_HALVE and level.bound.is_proved()
                and sag > SAG * (level.bound.target(highest) - level.bound.value))

    cdef int halve(self, Node node) noexcept nogil:
        """The half with the best subset's total goes first."""
        cdef int middle = (node.account.lo + node.account.hi) // 2
        branch(self.journal, at_most(self.journal, middle),
               DROP if self.judge.rival_total > middle else 0)
        return OPEN
