"""Solves a block exactly, by trying every subset of it; and smooths that for the ascent."""

from libc.math cimport exp, log

from .block_kernels cimport MOST_ACTIVE, TABLE_ROOM, add_prices, list_below, subset_distances
from .layout cimport WIDEST

# A row of R this close to the span of others is spanned, as a share of the columns' noise. The
# checker's share is larger, so it ignores these rows too, and charges for what is left of them.
cdef double SPANNED = 0.03
cdef double REACH = 7  # temperatures above the least value, where a subset's weight is negligible
cdef double NOT_A_CHOICE = 1e30


cdef class Subsets:
    def __init__(self, Data data):
        cdef int subset, count = 1 << WIDEST
        self.data, self.memory = data, Memory()
        self.memory.doubles(&self.room, TABLE_ROOM)
        self.memory.doubles(&self.table, count)
        self.memory.doubles(&self.column_counts, count)
        self.memory.doubles(&self.unit_shares, count)
        self.memory.ints(&self.listed, count + 1)
        for subset in range(1, count):
            self.column_counts[subset] = self.column_counts[subset >> 1] + (subset & 1)

    cdef void choose(self, const Block* block, const double* shares,
                     bint are_ones) noexcept nogil:
        """Turn to a block. `shares` says, by column, how many prices it bears."""
        cdef double* sizes = self.unit_shares
        cdef int j, partner, subset
        self.sizes = self.column_counts if are_ones else sizes
        for j in range(0 if are_ones else block.width):
            for subset in range(1 << j):
                sizes[(1 << j) + subset] = sizes[subset] + shares[block.columns[j]]
            partner = 0
            while self.data.unit_of[block.columns[partner]] != self.data.unit_of[block.columns[j]]:
                partner += 1
            for subset in range(1 << j if partner < j else 0):
                sizes[subset if subset >> partner & 1 else (1 << j) + subset] = NOT_A_CHOICE
            self.work += 1 << j

    cdef void evaluate(self, Block* block, double price) noexcept nogil:
        """Fill the table, and set block.least."""
        cdef double spanned = SPANNED * self.data.dual_noise
        subset_distances(self.table, block.R, block.s, block.width, spanned * spanned, self.room)
        block.least = add_prices(self.table, self.sizes, price, 1 << block.width)
        self.work += 50 + 12 * block.width * block.width + (3 << block.width) // 2

    cdef double soften(self, const Block* block, double temperature, Model* model) noexcept nogil:
        """The table's soft minimum. The model gets the subsets that have weight in it."""
        cdef double reach = REACH, total = 0
        cdef int count = MOST_ACTIVE + 1, i
        while count > MOST_ACTIVE and reach > 0.1:
            count = list_below(self.listed, self.table, block.least + reach * temperature,
                               1 << block.width)
            reach *= 0.8
        model.n_active = count = min(count, MOST_ACTIVE)
        for i in range(count):
            model.subsets[i] = self.listed[i]
            model.weights[i] = exp((block.least - self.table[self.listed[i]]) / temperature)
            total += model.weights[i]
        for i in range(count):
            model.weights[i] /= total
        self.work += 30 + 15 * count + (1 << block.width) // 4
        return block.least - temperature * log(total)
