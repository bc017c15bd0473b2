"""What to do at one node: close it, fix some units, relax it, search it cheaply, or branch."""

from cpython.ref cimport PyObject
from libc.math cimport INFINITY, sqrt

from ..bounds.diagonal_node cimport DiagonalNode
from .journal cimport (ADDITIVE_LEAF, CLOSED, COUNT_LEAF, DROP, OPEN, SCAN_LEAF, WITNESS_LEAF,
                       branch, decide, exhausted, write, write_branch)
from ..arithmetic.node cimport FREE, KEPT, gain_weight, widened
from .policy cimport NONE
from .scan cimport scan_three, scan_two
from .stack cimport FACTOR, GRAM


cdef enum:
    UNDECIDED = 2  # beside OPEN and CLOSED: this test did nothing
    # Past this, forming the matrices in one go would overrun a time limit.
    MOST_GRAM_COLUMNS = 2048
    MOST_TANGLED = 24


cdef class Examiner:
    def __init__(self, NodeStack stack, Judge judge, bound, seed, experience):
        self.data, self.stack = stack.data, stack
        self.judge, self.journal = judge, judge.journal
        self.cheap = CheapSearch(judge, stack.frames)
        self.policy = Policy(bound, experience)
        self.memory = Memory()
        self.memory.doubles(&self.seed, 1 + 2 * self.data.n_columns)
        for i in range(0 if seed is None else 1 + 2 * self.data.n_columns):
            self.seed[i] = seed[i]

    cdef int step(self, Node node) except -1 nogil:
        """Close the node, or make some progress on it."""
        self.journal.nodes += node.visits == 0
        node.visits += 1
        cdef double cutoff = self.judge.cutoff_for(node.state, node.budget)
        cdef double limit = widened(cutoff, node.margin)
        if cutoff < 0:
            return CLOSED  # Only ties are left, and they lose. A proof never gets here.
        if node.relaxed and node.bound > limit:
            return self.witness_leaf(node)
        if self.data.shares != NULL and self.additive_bound(node) > cutoff:
            return self.leaf(ADDITIVE_LEAF)
        node.measure()

        cdef int outcome = self.force(node, limit)
        if outcome == UNDECIDED:
            outcome = self.close_small(node, limit)
        if outcome == UNDECIDED and node.relaxed:
            outcome = self.fix_by_relaxation(node, limit)
        if outcome != UNDECIDED:
            return outcome

        cdef bint is_gram = self.stack.kind(self.stack.top) == GRAM
        if not is_gram and self.try_gram(<FactorNode>node, limit):
            return OPEN
        if not node.settled:
            if self.wants_relaxation(node, limit):
                self.tighten(node, limit)
                return OPEN
            if is_gram and node.m == node.n_free:
                return self.search_cheaply(node)
            node.relaxed = False
        self.policy.node_stays_open(node, limit)
        if not is_gram and self.should_scan(node, limit):
            node.settled = True
            if node.budget == 2:
                return scan_two(self.judge, <FactorNode>node)
            if node.budget == 3 and node.m <= MOST_GRAM_COLUMNS:
                return scan_three(self.judge, <FactorNode>node)
        return self.branch_on_best(node, limit)

    cdef int prepare(self, Node node) except -1 nogil:
        """On a replayed trail, do once the set-up that every pending sibling would repeat.

        Returns whether there is more to do.
        """
        cdef double limit = widened(self.judge.cutoff, node.margin)
        node.measure()
        if self.stack.kind(self.stack.top) == FACTOR:
            return self.try_gram(<FactorNode>node, limit)
        if limit > node.floor and self.wants_relaxation(node, limit):
            self.tighten(node, limit)
            if node.relaxed and node.bound > limit:
                node.relaxed, node.settled = False, True  # The witness stays as a start.
            return True
        return False

    cdef int leaf(self, int token) noexcept nogil:
        write(self.journal, token)
        return CLOSED

    cdef int witness_leaf(self, Node node) noexcept nogil:
        if self.journal.recording and self.journal.witness_written != node.witness:
            node.write_witness()
            self.journal.witness_written = node.witness
            self.journal.witness_position = node.position
        return self.leaf(WITNESS_LEAF)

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

    cdef int force(self, Node node, double limit) noexcept nogil:
        """Keep each unit that is too costly to drop. The checker finds these for itself."""
        cdef int i, forced = 0
        cdef double slack = limit - node.floor
        for i in range(node.n_free):
            forced += node.cost[node.free[i]] > slack
        if slack < 0 or forced > node.budget:
            return self.leaf(COUNT_LEAF)
        if forced == 0:
            return UNDECIDED
        for i in range(node.n_free):
            if node.cost[node.free[i]] > slack:
                decide(self.journal, node.free[i], 0)
        return OPEN

    cdef int close_small(self, Node node, double limit) except -1 nogil:
        """Try every subset of a node that has few enough."""
        cdef int i
        if node.n_free == node.budget:
            self.judge.offer(node.free, node.n_free)
            return self.leaf(COUNT_LEAF)
        if node.budget == 0:
            if node.residual <= limit:
                self.judge.offer(NULL, 0)
            return self.leaf(SCAN_LEAF)
        if node.budget == 1:
            for i in range(node.n_free):
                if not node.residual - node.gain[node.free[i]] > limit:
                    self.judge.offer(node.free + i, 1)
                    limit = min(limit, widened(self.judge.cutoff, node.margin))
            return self.leaf(SCAN_LEAF)
        return UNDECIDED

    cdef bint should_scan(self, Node node, double limit) noexcept nogil:
        """Not if a drop or two would close the node, which costs far less than a Gram matrix."""
        cdef int i, costly = 0
        for i in range(node.n_free):
            costly += 3 * node.cost[node.free[i]] > limit - node.floor
        return (node.m == node.n_free and self.data.shares == NULL
                and (costly <= node.budget or node.m < 64))

    cdef int wants_relaxation(self, Node node, double limit) except -1 nogil:
        if self.stack.kind(self.stack.top) == FACTOR:
            return self.policy.mode != NONE and node.can_relax()
        if node.relaxed and (<DiagonalNode>node).is_ascending:
            return True
        return self.policy.wants_relaxation(node, limit, (<DiagonalNode>node).rho > 0
                                            or self.seed[0] > 0)

    cdef int tighten(self, Node node, double limit) except -1 nogil:
        if self.stack.kind(self.stack.top) == FACTOR:
            node.settled = not node.tighten(limit)
            return 0
        if (<DiagonalNode>node).rho == 0 and self.seed[0] > 0:
            (<DiagonalNode>node).start_from(self.seed)
        node.settled = not node.tighten(limit)
        if node.relaxed and not self.seed_is_own:
            (<DiagonalNode>node).save_to(self.seed)
            self.root_bound = node.bound if node.position == 0 else self.root_bound
            self.seed_is_own = node.settled or node.bound > limit
        return 0

    cdef int fix_by_relaxation(self, Node node, double limit) noexcept nogil:
        """Decide each unit that has a child above the limit. The witness closes that child."""
        cdef int i, unit, budget = node.budget, spare = node.n_free - node.budget, closed
        node.measure_children()
        for i in range(node.n_free):
            unit = node.free[i]
            if budget == 0 or spare == 0:
                break
            if node.bound_if_dropped[unit] > limit:
                closed = DROP
                budget -= 1
            elif node.bound_if_kept[unit] > limit:
                closed = 0
                spare -= 1
            else:
                continue
            write_branch(self.journal, unit, closed)
            self.witness_leaf(node)
            decide(self.journal, unit, closed ^ DROP)
        return OPEN if self.journal.depth > node.position else UNDECIDED

    cdef int try_gram(self, FactorNode node, double limit) except -1 nogil:
        """Move a measured node to Gram arithmetic, if that is safe and quick."""
        cdef int most = self.data.n_rows - node.n_kept
        if self.data.ridge != NULL:
            most = MOST_GRAM_COLUMNS if self.policy.mode == NONE else 2 * self.data.n_rows
        if (node.m > min(most, node.retry_gram_at, MOST_GRAM_COLUMNS) or self.data.shares != NULL
                or (node.budget <= 2 and node.m == node.n_free) or node.count_dependent(1)):
            return False
        cdef PyObject* gram = self.stack.node(self.stack.top, GRAM)
        if (<DiagonalNode>gram).convert(node, limit):
            self.stack.kinds[self.stack.top % self.stack.capacity] = GRAM
            return True
        node.retry_gram_at = node.m - 1 - node.m // 8
        return False

    cdef int search_cheaply(self, Node node) except -1 nogil:
        cdef Journal* journal = self.journal
        cdef long long start = journal.work, work_limit = journal.work_limit
        # At least one step, or a small ration would never get anywhere.
        journal.work_limit = max(min(work_limit, start + self.policy.allowance), start + 1)
        cdef int outcome = self.cheap.run(<DiagonalNode>node)
        if not self.judge.done:
            journal.work_limit = work_limit
        if outcome == CLOSED or not exhausted(journal):
            self.policy.cheap_search_took(journal.work - start, outcome == CLOSED)
        else:
            journal.work_limit = 0
        return outcome

    cdef bint should_untangle(self, Node node) noexcept nogil:
        """If few units are dependent, decide them first: Gram arithmetic is far faster below."""
        cdef int most = min(MOST_TANGLED, node.n_free // 3)
        if self.stack.kind(self.stack.top) == GRAM or node.budget <= 3 or most == 0:
            return False
        return 0 < (<FactorNode>node).count_dependent(most) < most

    cdef int branch_on_best(self, Node node, double limit) noexcept nogil:
        cdef int i, unit, best = node.free[0]
        cdef double score, best_score = -1
        cdef double weight = gain_weight(node.floor, node.residual, limit)
        cdef bint untangle = self.should_untangle(node)
        for i in range(node.n_free):
            unit = node.free[i]
            score = node.cost[unit]
            score += weight * node.gain[unit] if node.gain[unit] < INFINITY else 0
            if score > best_score and (not untangle or (<FactorNode>node).is_dependent(unit)):
                best, best_score = unit, score
        cdef bint drop_first = node.relaxed and (
            node.bound_if_kept[best] > node.bound_if_dropped[best])
        node.settled = True
        branch(self.journal, best, DROP if drop_first else 0)
        return OPEN
