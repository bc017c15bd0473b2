"""What to do at one node: close it, fix some units, relax it, search it cheaply, or branch."""

from libc.math cimport INFINITY, sqrt

from ..arithmetic.meter cimport Meter, exhausted
from ..arithmetic.node cimport FREE, KEPT, widened
from ..bounds.proof cimport ADDITIVE_LEAF, COUNT_LEAF, SCAN_LEAF, write
from .branching cimport choose_unit
from .journal cimport CLOSED, DROP, OPEN, UNDECIDED, branch, decide, rule_out
from .level cimport BOUND_IS_DONE, CHOOSING, COUNTED, NEW, SPLITTING, TIGHTENING
from .scan cimport scan_copies, scan_three, scan_two, should_scan, should_scan_copies


cdef class Examiner:
    def __init__(self, NodeStack stack, Judge judge, Relaxer relaxer, Policy policy):
        self.data, self.stack = stack.data, stack
        self.judge, self.journal = judge, judge.journal
        self.relaxer, self.policy = relaxer, policy
        self.cheap, self.enforcer = CheapSearch(judge, stack.frames), Enforcer(judge)
        self.pricer = Pricer(judge, relaxer)
        self.memory = Memory()
        self.memory.ints(&self.attaining, self.data.n_units)

    cdef int step(self, Level level) except -1 nogil:
        """Close the node, or make some progress on it."""
        if level.phase == NEW:
            self.journal.meter.nodes += 1
            level.notify(COUNTED)
        self.judge.turn_to(&level.node.account)
        if not level.node.account.is_counting:
            return self.step_priced(level)
        cdef double cutoff = self.judge.cutoff_for(level.node.state, level.node.budget)
        cdef double threshold = widened(cutoff, level.node.margin)
        cdef int outcome = self.test(level, cutoff, threshold)
        if outcome != UNDECIDED:
            return outcome
        if self.try_gram(level, threshold):
            return OPEN
        if self.wants_to_tighten(level, threshold):
            self.relaxer.tighten(level, threshold)
            return OPEN
        if level.phase == CHOOSING:
            if (level.gram is not None and level.node.has_single_columns()
                    and not self.enforcer.are_linked(level.node)):
                return self.search_cheaply(level)
            level.bound.discard()
        return self.split(level, threshold)

    cdef int step_priced(self, Level level) except -1 nogil:
        cdef int outcome = self.enforcer.enforce(level.node)
        if outcome == UNDECIDED:
            outcome = self.pricer.test(level)
        if outcome == UNDECIDED:
            outcome = self.pricer.start_counting(level.node)
        if outcome != UNDECIDED:
            return outcome
        cdef double threshold = widened(self.judge.cutoff, level.node.margin)
        if self.try_gram(level, threshold):
            return OPEN
        if self.wants_to_tighten(level, threshold):
            self.relaxer.tighten(level, threshold)
            return OPEN
        level.notify(BOUND_IS_DONE)
        if self.close_if_attained(level):
            return CLOSED
        if self.pricer.should_halve(level):
            return self.pricer.halve(level.node)
        return self.branch_on_unit(level, threshold)

    cdef int prepare(self, Level level) except -1 nogil:
        """On a replayed trail, do once the set-up that every pending sibling would repeat.

        Returns whether there is more to do.
        """
        self.judge.turn_to(&level.node.account)
        cdef double threshold = widened(self.judge.cutoff, level.node.margin)
        if level.phase == SPLITTING or level.node.account.lo > level.node.account.hi:
            return False
        level.node.measure()
        if not level.node.account.is_counting:
            level.node.measure_ranks()
        if self.try_gram(level, threshold):
            return True
        if self.stack.top:  # One good witness is start enough for all the siblings below it.
            return False
        if not (threshold > level.node.floor and self.wants_to_tighten(level, threshold)):
            return False
        self.relaxer.tighten(level, threshold)
        if level.bound.value > level.bound.target(threshold):
            # The proof has branched here already, so each child must be closed by itself.
            level.bound.discard()
            level.notify(BOUND_IS_DONE)
        return True

    cdef int test(self, Level level, double cutoff, double threshold) except -1 nogil:
        """All that can close the node, or decide some of its units, without further search."""
        if cutoff < 0:
            return CLOSED  # Only ties are left, and they lose. A proof never gets here.
        if level.bound.value > threshold:
            return self.relaxer.close(level)
        cdef int outcome = self.enforcer.enforce(level.node)
        if outcome != UNDECIDED:
            self.relaxer.is_at_root = False
            return outcome
        if self.data.shares != NULL and self.additive_bound(level.node) > cutoff:
            return self.leaf(ADDITIVE_LEAF)
        level.node.measure()
        outcome = self.force(level.node, threshold)
        if outcome == UNDECIDED:
            outcome = self.close_small(level.node, threshold)
        if outcome == UNDECIDED and level.bound.is_proved():
            outcome = self.relaxer.fix(level, threshold)
        return outcome

    cdef int try_gram(self, Level level, double threshold) except -1 nogil:
        cdef int n_merged = self.stack.gram_data.n_targets
        return (level.factor is not None
                and level.factor.suits_gram(n_merged)
                and self.stack.move_to_gram(threshold))

    cdef int wants_to_tighten(self, Level level, double threshold) except -1 nogil:
        if level.phase == SPLITTING:
            return False
        if not level.node.account.is_counting:
            return self.pricer.can_relax(level)
        if level.node.n_free <= level.node.budget and level.bound.needs_a_budget():
            return False
        if level.phase == TIGHTENING and level.bound.is_available():
            return True
        return self.policy.wants_relaxation(level, threshold, self.relaxer.has_start(level))

    cdef int split(self, Level level, double threshold) except -1 nogil:
        """Try every subset if that is quick, or else branch."""
        level.notify(BOUND_IS_DONE)
        if self.close_if_attained(level):
            return CLOSED
        self.policy.node_stays_open(level.node, threshold)
        cdef bint are_linked = self.enforcer.are_linked(level.node)
        if not (level.factor is None or are_linked or level.bound.beats_a_scan()):
            if should_scan_copies(level.factor):
                return scan_copies(self.judge, level.factor)
            if should_scan(level.factor, threshold):
                if level.node.budget == 2:
                    return scan_two(self.judge, level.factor)
                return scan_three(self.judge, level.factor)
        return self.branch_on_unit(level, threshold)

    cdef int branch_on_unit(self, Level level, double threshold) except -1 nogil:
        cdef int unit = level.bound.choose_branch()
        if unit < 0 and self.enforcer.are_linked(level.node):
            unit = self.enforcer.choose_unit(level.node, threshold)
        elif unit < 0:
            unit = choose_unit(level, threshold)
        branch(self.journal, unit, DROP if level.bound.prefers_to_drop(unit) else 0)
        return OPEN

    cdef int close_if_attained(self, Level level) except -1 nogil:
        """Suggest the subset that attains the bound, if any. The others can then only tie."""
        cdef double norm = 0
        cdef int count = level.bound.attained_by(self.attaining, &norm)
        if count < 0:
            return False
        self.judge.offer(self.attaining, count)
        cdef bint is_matched = self.judge.has_rival and norm > self.judge.strict_cutoff
        # If the kept units attain it, every subset here has their coefficients.
        if is_matched or (count == 0 and 0 < norm <= self.judge.cutoff and self.judge.wants_size):
            return self.relaxer.close(level)
        return False

    cdef int leaf(self, int token) noexcept nogil:
        write(&self.journal.proof, token)
        return CLOSED

    cdef double additive_bound(self, Node node) noexcept nogil:
        """With orthogonal columns losses add up, and the least ones are what is dropped."""
        cdef int i, unit, budget = node.budget
        cdef double loss = self.data.floor
        for i in range(self.data.n_units):
            unit = self.data.by_share[i]
            if node.state[unit] == FREE and budget > 0:
                budget -= 1
            elif node.state[unit] != KEPT:
                loss += self.data.shares[unit]
        return sqrt(loss) - self.data.dual_error

    cdef int force(self, Node node, double threshold) noexcept nogil:
        """Keep each unit that is too costly to drop. The checker finds these for itself.

        Where rules draw on what is kept, the proof lists them, so that it finds no fewer. Below
        the root it lists them for several targets too, which spares the checker its large matrices.
        """
        cdef int i, forced = 0, room = node.budget
        cdef double slack = threshold - node.floor
        cdef bint lists_all = self.data.n_copies > 1 and not self.relaxer.is_at_root
        for i in range(node.n_free):
            forced += node.cost[node.free[i]] > slack
        if slack < 0 or (forced > room and not (lists_all and room)):
            return self.leaf(COUNT_LEAF)
        if forced == 0:
            return UNDECIDED
        for i in range(node.n_free):
            if not (room and node.cost[node.free[i]] > slack):
                continue
            room -= 1
            if self.judge.rules.are_trivial and not lists_all:
                decide(self.journal, node.free[i], 0)
            else:
                rule_out(self.journal, node.free[i], DROP, COUNT_LEAF)
                self.relaxer.is_at_root = False
        return OPEN

    cdef int close_small(self, Node node, double threshold) except -1 nogil:
        """Try every subset of a node that has few enough."""
        cdef int i
        if node.n_free <= node.budget and not self.judge.rules.has_open_conflict(node.state):
            self.judge.offer(node.free, node.n_free)
            return self.leaf(COUNT_LEAF)
        if node.budget == 0:
            if node.residual <= threshold:
                self.judge.offer(NULL, 0)
            return self.leaf(SCAN_LEAF)
        if node.budget == 1:
            for i in range(node.n_free):
                if self.may_fit_with(node, node.free[i], threshold):
                    self.judge.offer(node.free + i, 1)
                    threshold = min(threshold, widened(self.judge.cutoff, node.margin))
            return self.leaf(SCAN_LEAF)
        return UNDECIDED

    cdef bint may_fit_with(self, Node node, int unit, double threshold) noexcept nogil:
        """A column that pulls the wrong way gains nothing. That is clear if the kept ones miss."""
        cdef int column = self.data.starts[unit]
        if node.residual - node.gain[unit] > threshold:
            return False
        return not (node.residual > threshold and self.data.starts[unit + 1] == column + 1
                    and node.gain[unit] < INFINITY
                    and self.data.forbids(column, node.pull(node.slots[column])))

    cdef int search_cheaply(self, Level level) except -1 nogil:
        cdef Meter* meter = &self.journal.meter
        cdef long long start = meter.work, work_limit = meter.work_limit
        # At least one step, or a small ration would never get anywhere.
        meter.work_limit = max(min(work_limit, start + self.policy.allowance), start + 1)
        cdef int outcome = self.cheap.run(level.gram)
        if not self.judge.done:
            meter.work_limit = work_limit
        if outcome == CLOSED or not exhausted(meter):
            self.policy.cheap_search_took(meter.work - start, outcome == CLOSED)
        else:
            meter.work_limit = 0
        return outcome
