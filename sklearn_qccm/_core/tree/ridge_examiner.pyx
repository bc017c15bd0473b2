"""What to do at a node that has only the ridge bound: raise it, bar units by it, or branch."""

from libc.float cimport DBL_EPSILON
from libc.math cimport sqrt

from ..arithmetic.account cimport is_sloped
from ..arithmetic.columns cimport Vector, product
from ..arithmetic.kernels cimport dot
from ..arithmetic.node cimport DROPPED, FREE, widened
from ..bounds.proof cimport COUNT_LEAF, SCAN_LEAF, WITNESS_LEAF
from .journal cimport CLOSED, DROP, OPEN, UNDECIDED, branch, rule_out
from .level cimport BOUND_IS_DONE, COUNTED, NEW, RESHAPED, SPLITTING, TIGHTENING

cdef double LEAST_BARRED = 0.1  # of the free units; fewer are not worth a witness in the proof
cdef int SCAN_FROM = 4  # free units for each kept one, with room for one more

cdef enum:
    MOST_KEPT_IN_A_SCAN = 64  # columns


cdef class RidgeExaminer(Examiner):
    def __init__(self, stack, judge, relaxer, policy):
        super().__init__(stack, judge, relaxer, policy)
        self.memory.ints(&self.is_needed, self.data.n_units)
        for needs in () if self.data.problem.links is None else self.data.problem.links.needs:
            for unit in needs:
                self.is_needed[unit] = True

    cdef int prepare(self, Level level) except -1 nogil:
        """Nothing, as only a witness in the proof may bar a unit."""
        return False

    cdef int step(self, Level level) except -1 nogil:
        cdef double cutoff
        if level.phase == NEW:
            self.journal.meter.nodes += 1
            level.notify(COUNTED)
        self.journal.meter.work += 50 + self.data.n_units // 2
        self.judge.turn_to(&level.node.account)
        cutoff = self.judge.cutoff_for(level.node.state, level.node.budget)
        if cutoff < 0:
            return CLOSED  # Only ties are left, and they lose. A proof never gets here.
        cdef double threshold = widened(cutoff, level.node.margin)
        cdef int outcome = self.test_bound(level, threshold)
        if outcome != UNDECIDED:
            return outcome
        if level.phase != SPLITTING and level.bound.is_available():
            (<RidgeBound>level.bound).wants_pass = self.relaxer.is_at_root
            self.relaxer.tighten(level, threshold)
            return OPEN
        level.notify(BOUND_IS_DONE)
        return self.split_lazily(level, <LazyNode>level.node)

    cdef int test_bound(self, Level level, double threshold) except -1 nogil:
        cdef int outcome = UNDECIDED
        if not level.node.account.is_counting:
            outcome = self.pricer.cut_range(level)
        elif level.bound.value > threshold:
            outcome = self.relaxer.close(level)
        if outcome == UNDECIDED:
            outcome = self.enforcer.enforce(level.node)
            self.relaxer.is_at_root &= outcome == UNDECIDED
        # Barring would end the root's own proofs.
        if outcome == UNDECIDED and level.bound.is_proved() and not (
                self.relaxer.is_at_root and level.phase == TIGHTENING):
            outcome = self.fix(level, <LazyNode>level.node, <RidgeBound>level.bound,
                               level.bound.target(threshold))
        return outcome

    cdef int fix(self, Level level, LazyNode node, RidgeBound bound,
                 double target) except -1 nogil:
        """Bar the units that cannot be kept, and keep those that cannot be dropped."""
        cdef int depth = self.journal.depth, budget = node.budget, count = 0, i
        cdef double slack = target - bound.value
        self.journal.meter.work += 6 * node.n_free
        for i in range(node.n_free):
            count += bound.rise_if_kept(node.free[i]) > slack and not self.is_needed[node.free[i]]
        if node.budget and count > LEAST_BARRED * node.n_free:
            self.relaxer.is_at_root, self.relaxer.last_written = False, 0
            self.relaxer.write_witness(level)
            for i in range(node.n_free):
                if bound.rise_if_kept(node.free[i]) > slack and not self.is_needed[node.free[i]]:
                    node.state[node.free[i]] = DROPPED
            node.remove_barred()
        for i in range(node.n_free):
            if budget and bound.rise_if_dropped(node.free[i]) > slack:
                self.relaxer.write_witness(level)
                rule_out(self.journal, node.free[i], DROP, WITNESS_LEAF)
                budget -= 1
        if self.journal.depth == depth:
            return UNDECIDED
        self.relaxer.is_at_root = False
        level.notify(RESHAPED)
        return OPEN

    cdef int split_lazily(self, Level level, LazyNode node) except -1 nogil:
        cdef int unit = level.bound.choose_branch(), i
        if is_sloped(&node.account) and node.budget:  # One witness suits one total.
            return self.pricer.halve(node)
        if (node.account.is_counting and node.n_free <= node.budget
                and not self.judge.rules.has_open_conflict(node.state)):
            self.judge.offer(node.free, node.n_free)
            return self.leaf(COUNT_LEAF)
        if unit < 0 or node.state[unit] != FREE or not node.can_afford(unit):
            unit = -1
            for i in range(node.n_free):
                if unit < 0 and node.can_afford(node.free[i]):
                    unit = node.free[i]
        if unit < 0:
            self.judge.offer(NULL, 0)
            return self.leaf(SCAN_LEAF)
        if (node.account.is_counting and node.budget == 1 and not node.has_groups()
                and node.n_free > SCAN_FROM * (node.n_kept + 4)
                and self.scan_singles(node)):
            return self.leaf(SCAN_LEAF)
        branch(self.journal, unit, 0)
        return OPEN

    cdef int scan_singles(self, LazyNode node) except -1 nogil:
        """Try each free column beside the kept ones, in Gram arithmetic. False if it cannot."""
        cdef int columns[MOST_KEPT_IN_A_SCAN]
        cdef Vector vectors[MOST_KEPT_IN_A_SCAN]
        cdef int n_rows = self.data.n_rows, k = 0, i, j, column
        for i in range(node.n_kept):
            for column in range(self.data.starts[node.kept[i]], self.data.starts[node.kept[i] + 1]):
                if k + 1 == MOST_KEPT_IN_A_SCAN:
                    return False
                columns[k], k = column, k + 1
        cdef double* lower = node.scratch.borrow(<size_t>(k + 2) * (k + 2 + n_rows))
        cdef double* row
        cdef double* target = lower + k * (k + 1)
        cdef double lowered = 8 * DBL_EPSILON * (k + 2) * (sqrt(n_rows) + k + 64), pivot, pull
        cdef double residual = 0
        # A Cholesky factorisation: of the kept columns, the target, and each free column in turn.
        vectors[k] = self.data.columns.vector(self.data.columns.target)
        for i in range(k + 1 + node.n_free):
            row = lower + min(i, k + 1) * (k + 1)
            if i < k:
                column = columns[i]
                vectors[i] = self.data.columns.view(column, lower + (k + 2) * (k + 2) + i * n_rows)
            elif i > k:
                column = self.data.starts[node.free[i - k - 1]]
            for j in range(min(i, k)):
                row[j] = (product(self.data.columns, columns[j], vectors[k]) if i == k
                          else product(self.data.columns, column, vectors[j]))
                row[j] = (row[j] - dot(row, lower + j * (k + 1), j)) / lower[j * (k + 2)]
            if i == k:
                residual = dot(vectors[k].entries, vectors[k].entries, n_rows) * (
                    1 - lowered) - dot(row, row, k)
                continue
            pivot = self.data.square(column) - lowered - dot(row, row, min(i, k))
            if i < k:
                if not pivot > 0:
                    return False
                row[i] = sqrt(pivot)
                continue
            pull = product(self.data.columns, column, vectors[k]) - dot(row, target, k)
            if not (pivot > 0 and pull * pull < pivot * (
                    residual - widened(self.judge.cutoff, node.margin))):
                self.judge.offer(node.free + i - k - 1, 1)
        self.journal.meter.work += node.n_free * ((k + 2) * self.data.columns.work + k * k)
        return True
