"""A node of the search: which units are kept, dropped and free, and what arithmetic must supply."""

from libc.string cimport memcpy


cdef class Node:
    def __init__(self, Data data, Scratch scratch):
        self.data = data
        self.scratch = scratch
        self.memory = Memory()
        self.memory.ints(&self.state, data.n_units)
        self.memory.ints(&self.free, data.n_units)
        self.memory.ints(&self.columns, data.n_columns)
        self.memory.ints(&self.slots, data.n_columns)
        self.memory.ints(&self.weight, data.n_units)
        self.memory.ints(&self.adds, data.n_units)
        self.memory.doubles(&self.cost, data.n_units)
        self.memory.doubles(&self.gain, data.n_units)
        self.memory.doubles(&self.block, <size_t>data.widest * data.widest)
        self.memory.doubles(&self.block_vector, data.widest)

    cdef void copy_units(self, Node other) noexcept nogil:
        self.meter = other.meter
        self.budget, self.n_free, self.m = other.budget, other.n_free, other.m
        self.floor, self.residual, self.margin = other.floor, other.residual, other.margin
        memcpy(self.state, other.state, self.data.n_units * sizeof(int))
        memcpy(self.free, other.free, self.n_free * sizeof(int))
        self.account, self.most_spent = other.account, other.most_spent
        self.n_clear = self.n_doubtful = 0
        if not self.account.is_counting:
            memcpy(self.weight, other.weight, self.data.n_units * sizeof(int))
            memcpy(self.adds, other.adds, self.data.n_units * sizeof(int))

    cdef void copy_lists(self, Node other) noexcept nogil:
        """This node's view of the data may be merged where the other's is not."""
        cdef int step = self.data.n_targets // other.data.n_targets, slot
        self.copy_units(other)
        if step == 1:
            memcpy(self.columns, other.columns, self.m * sizeof(int))
            memcpy(self.slots, other.slots, self.data.n_columns * sizeof(int))
            return
        self.m = 0
        for slot in range(other.m):
            if other.columns[slot] % step == 0:
                self.columns[self.m] = other.columns[slot] // step
                self.slots[self.columns[self.m]] = self.m
                self.m += 1

    cdef void open_account(self, const Account* account) noexcept nogil:
        """At the root."""
        cdef const int* least = self.data.least_ranks if account.costs == NULL else account.costs
        self.account, self.most_spent = account[0], 0
        self.n_clear = self.n_doubtful = 0
        if not account.is_counting:
            memcpy(self.weight, least, self.data.n_units * sizeof(int))
            memcpy(self.adds, least, self.data.n_units * sizeof(int))

    cdef void note_pivot(self, double square) noexcept nogil:
        """A column that is being kept has this squared distance from the kept ones."""
        if square > self.data.clear_square:
            self.n_clear += 1
        else:
            self.n_doubtful += 1

    cdef void pay(self, int unit) noexcept nogil:
        """For a unit that has just been kept."""
        cdef int cost = self.weight[unit]
        if self.account.costs == NULL:
            cost = max(self.data.rank_added(unit, self.n_clear), self.data.least_ranks[unit])
            self.account.is_exact &= not self.n_doubtful or cost == self.data.widths[unit]
        self.account.spent += cost
        self.account.lo = max(self.account.lo, self.account.spent)
        if self.account.cutoffs != NULL:
            self.most_spent += self.data.widths[unit]

    cdef void start_counting(self) noexcept nogil:
        """The free units all cost the same, or can all be afforded."""
        cdef const int* costs = self.data.widths if self.account.costs == NULL else (
            self.account.costs)
        cdef long long total = 0, room = self.account.hi - self.account.spent
        cdef int cost = costs[self.free[0]], i
        for i in range(self.n_free):
            total += costs[self.free[i]]
            self.account.is_exact &= costs[self.free[i]] == cost
        self.budget = min(self.budget, self.n_free if total <= room else room // cost)
        self.account.is_counting, self.account.unit_cost = True, cost
        if self.account.cutoffs == NULL and self.account.is_exact:
            self.account.hi = self.account.spent + cost * self.budget

    cdef double threshold_at(self, int total) noexcept nogil:
        """For an account with cutoffs."""
        return widened(self.account.cutoffs[total], self.margin)

    cdef bint is_scannable(self) noexcept nogil:
        return self.account.is_counting and not self.has_groups()

    cdef int decide_column(self, int column, bint dropped) except -1 nogil:
        cdef int slot = self.slots[column]
        if dropped:
            self.drop_slot(slot)
        else:
            self.keep_slot(slot)
        self.m -= 1
        self.columns[slot] = self.columns[self.m]
        self.slots[self.columns[slot]] = slot
        return 0

    cdef void finish_unit(self, int unit, bint dropped) noexcept nogil:
        """After each of its columns has been decided."""
        cdef int i = 0
        while self.free[i] != unit:
            i += 1
        self.n_free -= 1
        self.free[i] = self.free[self.n_free]
        self.state[unit] = DROPPED if dropped else KEPT
        self.budget -= not dropped
        if not (dropped or self.account.is_counting):
            self.pay(unit)
        self.n_clear = self.n_doubtful = 0
        self.meter.work += 20 + i // 2

    cdef bint has_groups(self) noexcept nogil:
        """Whether some free unit has several columns."""
        return self.m > self.n_free

    cdef bint has_single_columns(self) noexcept nogil:
        """Whether each free unit has one coefficient, as the cheap search needs."""
        return self.m * self.data.n_targets == self.n_free

    # Each kind of node supplies the rest.

    cdef int load_root(self, Meter* meter, int budget) except -1 nogil:
        """For the kinds that a search can start with."""
        raise NotImplementedError

    cdef int copy(self, Node other, bint will_drop) except -1 nogil:
        """Become a copy of a node of the same kind. What only drops need may be left out."""
        raise NotImplementedError

    cdef int keep_slot(self, int slot) except -1 nogil:
        """Keep one column, and move the last slot into its place."""
        raise NotImplementedError

    cdef void drop_slot(self, int slot) noexcept nogil:
        """Drop one column, and move the last slot into its place."""

    cdef int measure(self) except -1 nogil:
        """Set floor, residual, cost and gain."""
        raise NotImplementedError

    cdef void measure_ranks(self) noexcept nogil:
        """Raise `weight` and `adds` to what a measured node shows, if it is charged a rank."""

    cdef bint has_inverse(self) noexcept nogil:
        """Whether it is a GramNode."""
        return False

    cdef double square(self, int slot) noexcept nogil:
        """About the squared length of what the kept columns leave of a measured column."""
        return 1

    cdef double pull(self, int slot) noexcept nogil:
        """A measured column's product with what the kept columns leave of the target."""
        return 0

    cdef int find_duals(self, Duals* duals, Scratch room) except -1 nogil:
        """For a measured node that has_duals. False if rounding is in the way."""
        raise NotImplementedError
