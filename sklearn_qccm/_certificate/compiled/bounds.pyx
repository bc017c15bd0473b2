"""Evaluates a block or direction witness: on carried dual vectors, and if need be on fresh ones."""

cimport cython

from .block cimport BlockBound
from .direction cimport DirectionBound
from .path cimport DROPPED, FORCED
from .priced cimport CAREFUL, LENIENT
from .reader cimport BLOCK_WITNESS

cdef double WORK_OF_A_BASIS = 5e7


@cython.final
cdef class Bounds:
    def __init__(self, Path path not None, Reader witness not None, Duals duals, Ledger ledger):
        self.path, self.witness, self.duals, self.ledger = path, witness, duals, ledger
        self.carried = {}

    cdef void note_node(self) noexcept nogil:
        """The witness stands at the path's node, which has been forced."""
        self.position, self.serial = self.path.depth, self.path.serials[self.path.depth]
        self.is_priced, self.budget = not self.path.is_counting, self.path.spare
        self.spent = self.ledger.spent() if self.is_priced else 0
        self.is_fresh = self.closes_all = False

    cdef int evaluate(self, leaves) except -1 nogil:
        cdef int budget = self.budget, position, i
        self.choose(leaves)
        if self.bound is None:
            return 0
        for position in range(self.path.depth):  # The witness pays for its own forced units.
            if self.path.steps[position].decision == FORCED:
                for i in range(self.witness.count):
                    if self.path.unit_of[self.witness.columns[i]] == self.path.steps[position].unit:
                        budget += 1
                        break
        if self.is_priced:
            self.bound.evaluate(self.bound.duals.current(), budget, self.ledger, self.spent)
        else:
            self.bound.evaluate(self.bound.duals.current(), budget, None, 0)
        return 0

    cdef int choose(self, leaves) except -1 with gil:
        near = self.witness.proof[self.witness.near_start : self.witness.near_end]
        key = (self.witness.kind, near)
        if self.duals is not None and key not in self.carried:
            duals = self.duals
            if near != b"\0":  # Only the latest such basis is kept.
                self.carried = {k: bound for k, bound in self.carried.items() if k[1] == b"\0"}
                duals = Duals(self.path, leaves.relaxed_basis(self.witness.near_dependencies()))
                self.path.work += WORK_OF_A_BASIS
            self.carried[key] = self.bound_on(duals)
        self.bound = None if self.path.spare < 0 else self.carried.get(key)
        return 0

    cdef PricedBound bound_on(self, Duals duals):
        kind = BlockBound if self.witness.kind == BLOCK_WITNESS else DirectionBound
        return kind(duals, self.witness)

    cdef void forget(self):
        self.is_fresh, self.closes_all, self.bound = False, False, None

    cdef int hold(self, leaves, double limit) except -1 nogil:
        """Whether the witness closes the path's node. `limit` is for a counting one."""
        if not self.path.passes(self.position, self.serial):
            return False
        if self.close(limit):
            return True
        if not self.is_fresh:
            self.evaluate_afresh(leaves)
        if self.close(limit):
            return True
        if self.bound is None:
            return False
        self.bound.retry(CAREFUL)
        if self.close(limit):
            return True
        with gil:
            if not leaves.doubt:
                return False
        self.bound.retry(LENIENT)
        return self.close(limit)

    cdef bint close(self, double limit) noexcept nogil:
        """The witness's own node, or a child that the path has taken since."""
        cdef int position
        if self.closes_all or self.bound is None:
            return self.closes_all
        if self.bound.closes(0, limit):
            return True
        for position in range(self.path.depth - 1, self.position - 1, -1):
            if self.path.steps[position].unit >= 0 and self.bound.closes_child(
                    self.path.steps[position].unit, self.path.steps[position].decision == DROPPED,
                    limit):
                return True
        return False

    cdef int evaluate_afresh(self, leaves) except -1 with gil:
        self.is_fresh, self.bound = True, None
        near = self.witness.near_dependencies()
        state, budget = self.path.node_at(self.position)
        if self.is_priced:
            basis = leaves.basis_of(near, state)
        else:
            columns = [self.witness.columns[i] for i in range(self.witness.count)]
            basis, budget = leaves.block_node(near, columns, state, budget)
        self.closes_all = budget < 0
        if basis is not None:
            self.bound = self.bound_on(Duals(self.path, basis))
            self.bound.evaluate(self.bound.duals.levels, budget,
                                self.ledger if self.is_priced else None, self.spent)
        return 0
