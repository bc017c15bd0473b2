"""Walks the proof's tree. Both children of every branch are visited, so the leaves cover all.

A leaf holds if a quick test says so. Otherwise leaves.py decides, from a fresh factorisation.
"""

cimport cython

from .bounds cimport Bounds
from .constrained cimport ConstrainedFit
from .duals cimport Duals
from .forcing cimport Forcing
from .gram cimport Gram
from .ledger cimport Ledger
from .path cimport ABOVE, AT_MOST, COUNT, DROPPED, FREE, KEPT, Path
from .quick cimport QuickTests
from .reader cimport (ADDITIVE_LEAF, BLOCK_WITNESS, CONSTRAINED_WITNESS, COUNT_LEAF, COUNTING,
                      DIAGONAL_WITNESS, DIRECTION_WITNESS, DROP_FIRST, RIDGE_WITNESS, RULE_LEAF,
                      SCAN_LEAF, SHARED_WITNESS, TOTAL_BRANCH, WITNESS_LEAF, Reader)
from .ridge cimport RidgeTests
from .rule_test cimport RuleTest
from .targets cimport TargetTests
from .totals cimport TotalTests

import numpy as np

from ..claim import Refuted

LEAF_KINDS = {COUNT_LEAF: "count", SCAN_LEAF: "scan", WITNESS_LEAF: "witness",
              ADDITIVE_LEAF: "additive", RULE_LEAF: "rule"}
# By format version.
FIRST_BRANCH = {1: 8, 2: 16, 3: 16, 4: 16}
LAST_WITNESS = {1: RIDGE_WITNESS, 2: BLOCK_WITNESS, 3: SHARED_WITNESS, 4: DIRECTION_WITNESS}

cdef double WORK_PER_CALL = 5e7  # a few hundredths of a second
cdef Py_ssize_t STRIPES_PER_PART = 16


@cython.final
cdef class Walker:
    """Reads the whole tree, and checks the leaves in one of `n_parts` sets of stripes of bytes."""

    cdef readonly Reader reader
    cdef Path path
    cdef int version, first_branch, last_witness, part, n_parts
    cdef Py_ssize_t stripe
    cdef long long counts[16]  # of leaves, by token
    cdef long long n_fresh_leaves  # how many of them needed a fresh factorisation
    cdef readonly str unresolved  # about the first that failed only within rounding

    cdef object leaves
    cdef Duals duals  # None if they are too large to carry
    cdef Forcing forcing
    cdef QuickTests quick
    cdef TargetTests targets  # None unless several targets share their columns
    cdef TotalTests totals  # None unless the tree is priced
    cdef RidgeTests ridge  # in place of all those, if the leaves carry no factorisation
    cdef readonly bint has_sparse_witness, has_other_witness
    cdef Bounds bounds
    cdef RuleTest rules
    cdef ConstrainedFit constrained  # None if there are no constraints
    cdef double limit  # of the latest counting node
    cdef double floor_error  # that the constrained fit of a whole node must allow for
    cdef bint has_groups, has_branched
    cdef bint may_force_more  # there has been a drop or a turn since the last forcing

    # Whether a fresh factorisation has been made for the latest witness, and whether it lies in
    # this walker's stripes.
    cdef bint is_fresh, owns_witness

    def __init__(self, bytes proof not None, int version, unit_of, state, int budget, highest=None):
        """As it is, a walker checks no leaf: only that the bytes are a tree."""
        self.reader, self.path = Reader(proof, len(unit_of)), Path(unit_of, state, budget, highest)
        self.version, self.first_branch = version, FIRST_BRANCH[version]
        self.last_witness = LAST_WITNESS[version]
        self.part, self.n_parts, self.stripe = -1, 1, 1

    def check_part(self, leaves, gram, int part, int n_parts, tariff=None):
        """`leaves` is for this walker alone, and has given the Gram matrix."""
        root = leaves.root
        self.leaves, self.limit, self.floor_error = leaves, leaves.limit, root.floor_error
        self.part, self.n_parts = part, n_parts
        self.stripe = 1 + self.reader.length // (STRIPES_PER_PART * n_parts)
        self.rules = RuleTest(self.path, leaves.rules, leaves.reach())
        ledger = None if self.path.is_counting else Ledger(self.path, tariff, leaves)
        if not root.is_carried:
            self.ridge = RidgeTests(self.path, self.reader, leaves, ledger, tariff)
            return
        shared = None if gram is None else root.shared_gram(gram)
        if gram is not None:
            gram = Gram(self.path, root.columns, gram, is_inverse=False, is_spanned=root.is_spanned)
        if root.basis is not None:
            self.duals = Duals(self.path, root.basis)
        self.has_groups = leaves.has_groups
        self.forcing = Forcing(self.path, self.duals, leaves.limit, self.has_groups)
        judged = leaves.constrained_fit(as_judged=True)
        self.quick = QuickTests(self.path, gram, judged, leaves.limit)
        if shared is not None:
            self.targets = TargetTests(self.path, self.quick, shared)
        self.constrained = leaves.constrained_fit(as_judged=False)
        self.may_force_more = True
        self.bounds = Bounds(self.path, self.reader, self.duals, ledger)
        if ledger is not None:
            self.totals = TotalTests(ledger, tariff, self.duals, self.quick)

    @property
    def n_fresh(self):
        if self.ridge is not None:
            return self.ridge.n_fresh
        return self.n_fresh_leaves + (0 if self.totals is None else self.totals.n_fresh)

    def leaf_counts(self):
        return {kind: self.counts[i] for i, kind in LEAF_KINDS.items() if self.counts[i]}

    def advance(self):
        """Walk on for a moment. Returns False once the tree has ended, or raises Refuted."""
        cdef bint goes_on = True
        self.path.work = 0
        with nogil:
            while goes_on and self.path.work < WORK_PER_CALL:
                goes_on = self.visit()
        if not goes_on and self.reader.position < self.reader.length:
            raise Refuted("The proof goes on after its tree has ended.")
        return goes_on

    cdef int visit(self) except -1 nogil:
        """Read one node, and go to the next. False if there is none."""
        cdef Py_ssize_t start = self.reader.position
        cdef bint is_mine = self.part == (0 if self.n_parts == 1
                                          else start // self.stripe % self.n_parts)
        cdef int token = self.reader.number(), first = KEPT
        if token == COUNTING and not self.path.is_counting:
            self.has_other_witness = True
            return self.start_counting()
        if token == RIDGE_WITNESS and self.version > 3:
            return self.read_sparse_witness()
        if DIAGONAL_WITNESS <= token <= self.last_witness:
            self.read_witness(token, is_mine)
            token = self.reader.number()
            if not (token == WITNESS_LEAF or self.version > 1 and (
                    token == DROP_FIRST or self.is_branch(token))):
                self.refuse("The proof gives a witness, but nothing there that uses it.", 0)
        if token == DROP_FIRST:
            token, first = self.reader.number(), DROPPED
            if not self.is_branch(token):
                self.refuse("The proof says that a drop comes first, but has no branch there.", 0)
        self.path.work += 20 * (self.reader.position - start)
        if token >= self.first_branch:
            return self.branch(token - self.first_branch, first, is_mine)
        if self.is_branch(token):
            return self.branch_on_total(self.reader.number(), AT_MOST if first == KEPT else ABOVE)
        if token > ADDITIVE_LEAF and not (token == RULE_LEAF and self.version > 2):
            self.refuse("The proof has the token {}, which means nothing there.", token)
        self.leaf(token, is_mine)
        self.may_force_more = True
        return self.path.turn()

    cdef int refuse(self, const char* reason, int number) except -1 with gil:
        raise Refuted(reason.decode("ascii").format(number))

    cdef bint is_branch(self, int token) noexcept nogil:
        return token >= self.first_branch or (token == TOTAL_BRANCH and not self.path.is_counting)

    cdef int branch_on_total(self, int total, int first) except -1 nogil:
        cdef int n_steps = 0, position
        for position in range(self.path.depth):
            n_steps += self.path.steps[position].unit < 0
        if n_steps > self.path.n_columns + 1:
            self.refuse("The proof branches on more totals than there are.", 0)
        self.path.take_total(total, first, True)
        return True

    cdef int start_counting(self) except -1 nogil:
        """Below here, one limit and one budget stand for all the totals."""
        cdef int budget = self.path.budget
        if self.totals is not None:
            self.use_limit(self.totals.ledger.limit(self.totals.least_total()))
            budget = self.totals.most_units(self.leaves) if self.limit > 0 else -1
        self.path.take_total(min(budget, self.path.budget), COUNT, False)
        self.has_branched, self.may_force_more = False, True
        return True

    cdef int use_limit(self, double limit) except -1 with gil:
        self.limit = self.forcing.limit = self.leaves.limit = limit
        self.quick.use_limit(limit)
        return 0

    cdef int branch(self, int unit, int first, bint is_mine) except -1 nogil:
        if unit >= self.path.n_units or self.path.state[unit] != FREE:
            self.refuse("The proof branches on unit {}, which is not free there.", unit)
        # Forcing here, and not at each leaf below, lets those leaves share the eliminations.
        if self.targets is None and is_mine and self.path.spare > 2:
            self.force()
        # For several targets, the search lists what is forced below the root.
        if self.path.is_counting and not (self.targets is None or self.has_branched
                                          or self.targets.force()):
            self.force()
        self.has_branched = True
        self.path.take(unit, first, True)
        self.may_force_more |= first == DROPPED
        return True

    cdef int force(self) except -1 nogil:
        if (self.may_force_more and self.path.spare >= 0 and self.path.is_counting
                and self.ridge is None):
            self.forcing.force()
            self.may_force_more = False
        return 0

    cdef int leaf(self, int kind, bint is_mine) except -1 nogil:
        self.counts[kind] += 1
        cdef bint uses_price = kind == WITNESS_LEAF and self.has_price()
        if kind == WITNESS_LEAF and not self.reader.kind and self.path.budget >= 0:
            self.refuse("The proof uses a witness before it gives one.", 0)
        if not (self.owns_witness if uses_price else is_mine) or self.path.spare < 0:
            return 0
        if not self.leaf_holds(kind):
            self.review_failure(kind)
        return 0

    cdef int leaf_holds(self, int kind) except -1 nogil:
        if kind == RULE_LEAF:
            return self.rules.holds()
        if self.ridge is not None:
            return self.ridge.holds(self.leaves, kind, self.limit)
        if kind == WITNESS_LEAF and self.has_price():
            return self.bounds.hold(self.leaves, self.limit)
        if not self.path.is_counting:
            return self.priced_leaf_holds(kind)
        if kind == WITNESS_LEAF and self.reader.kind == CONSTRAINED_WITNESS:
            return self.constrained_floor_holds(self.limit)
        return self.holds(kind) or self.holds_afresh(kind)

    cdef int priced_leaf_holds(self, int kind) except -1 nogil:
        cdef int lo = self.totals.least_total()
        if kind == COUNT_LEAF or lo > self.path.hi or self.totals.ledger.limit(lo) <= 0:
            return self.totals.count(self.leaves)
        if kind == SCAN_LEAF:
            return self.totals.scan(self.leaves)
        return (kind == WITNESS_LEAF and self.reader.kind == CONSTRAINED_WITNESS
                and self.constrained_floor_holds(self.totals.ledger.limit(lo)))

    cdef int review_failure(self, int kind) except -1 with gil:
        """Raise Refuted unless rounding can explain it. If it can, try the slowest sound test."""
        cdef bint uses_price = kind == WITNESS_LEAF and self.has_price()
        cdef int position = min(self.bounds.position, self.path.depth) if uses_price else 0
        finding = (f"Leaf {sum(self.leaf_counts().values())} of the proof ({LEAF_KINDS[kind]}) "
                   "does not rule out its subsets on this data.")
        state, _ = self.path.node_at(position if uses_price else self.path.depth)
        near = self.reader.near_dependencies() if uses_price else ()
        drops = [self.path.steps[i].unit for i in range(self.path.depth)
                 if self.path.steps[i].decision == DROPPED]
        if self.totals is not None and not self.path.is_counting:
            self.use_limit(max(self.totals.ledger.limit(self.totals.least_total()), 0))
        if not self.holds_with(self.leaves.lenient(state, near, drops), kind):
            raise Refuted(finding)
        if not self.holds_with(self.leaves.thorough(drops), kind):
            self.unresolved = self.unresolved or finding
        self.path.work += WORK_PER_CALL
        return 0

    cdef int holds_with(self, leaves, int kind) except -1:
        """The leaf again, with other fresh tests. What the last ones have found is forgotten."""
        usual = self.leaves
        self.use(leaves)
        if kind == WITNESS_LEAF and self.has_price():
            self.bounds.forget()
        cdef bint holds = self.leaf_holds(kind)
        self.use(usual)
        return holds

    cdef int use(self, leaves) except -1:
        self.leaves, self.limit = leaves, leaves.limit
        if self.totals is not None:
            self.totals.ledger.doubt = leaves.doubt
        elif self.ridge is not None and self.ridge.ledger is not None:
            self.ridge.ledger.doubt = leaves.doubt
        return 0

    cdef bint constrained_floor_holds(self, double limit) noexcept nogil:
        """All the columns that are not dropped miss the limit, within the constraints."""
        cdef int column
        if self.constrained is None:
            return False
        for column in range(self.path.n_columns):
            self.constrained.is_open[column] = self.path.state[self.path.unit_of[column]] != DROPPED
        cdef bint misses = self.constrained.misses(limit + self.floor_error)
        self.path.work += self.constrained.descent.work
        self.constrained.descent.work = 0
        return misses

    cdef int holds(self, int kind) except -1 nogil:
        if kind == ADDITIVE_LEAF or (kind == WITNESS_LEAF and self.reader.kind == RIDGE_WITNESS):
            return False
        if self.targets is not None and self.targets.holds(kind):
            return True
        if kind != SCAN_LEAF or self.path.spare > 2 - self.has_groups:
            self.force()
        if self.passes(kind):
            return True
        cdef int spare = self.path.spare
        self.forcing.force_by_duals()  # Their margins are narrower than the inverse's.
        return self.path.spare < spare and self.passes(kind)

    cdef int passes(self, int kind) except -1 nogil:
        if self.path.spare < 0:
            return True
        if kind == WITNESS_LEAF:
            return self.quick.witness()
        return self.quick.count() if kind == COUNT_LEAF else self.quick.scan()

    cdef int holds_afresh(self, int kind) except -1 with gil:
        self.n_fresh_leaves += 1
        if kind == WITNESS_LEAF:
            self.load_witness()
        return bool(getattr(self.leaves, LEAF_KINDS[kind])(*self.path.node_at(self.path.depth)))

    cdef int load_witness(self) except -1 with gil:
        """Hand a diagonal or ridge witness to the fresh tests."""
        cdef Reader witness = self.reader
        if self.is_fresh:
            return 0
        self.is_fresh = True
        columns = np.array([witness.columns[i] for i in range(witness.count)], dtype=np.intp)
        values = np.array([witness.values[i] for i in range(witness.count)])
        if witness.kind == RIDGE_WITNESS:
            self.leaves.use_ridge(columns, values)
        else:
            weights = np.array([witness.weights[i] for i in range(witness.count)])
            self.leaves.use_diagonal(columns, values, witness.rho, weights)
        return 0

    cdef int read_sparse_witness(self) except -1 nogil:
        """It is a step of its own, since it bars units whatever follows."""
        self.has_sparse_witness = True
        self.reader.read_sparse()
        self.path.work += 20 * self.reader.count
        if self.ridge is not None and self.path.budget >= 0:
            self.ridge.evaluate(self.leaves, self.limit)
        return True

    cdef int read_witness(self, int token, bint is_mine) except -1 nogil:
        cdef int i
        self.has_other_witness = True
        self.reader.read_witness(token, not self.path.is_counting)
        self.is_fresh, self.owns_witness = False, is_mine
        if self.has_price():
            for i in range(self.reader.count):
                if self.path.state[self.path.unit_of[self.reader.columns[i]]] != FREE:
                    self.refuse("A witness names column {}, which is not free there.",
                                self.reader.columns[i])
            if is_mine:
                self.force()
                self.bounds.note_node()
                self.bounds.evaluate(self.leaves)
        elif (token < RIDGE_WITNESS or token == SHARED_WITNESS) and self.part >= 0:
            self.quick.use_diagonal(self.reader)
        return 0

    cdef bint has_price(self) noexcept nogil:
        """The latest witness. If so, it belongs to the node where it stands."""
        return self.reader.kind == BLOCK_WITNESS or self.reader.kind == DIRECTION_WITNESS
