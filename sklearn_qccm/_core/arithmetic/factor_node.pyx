"""Nodes in orthogonal arithmetic, for singular, wide and badly conditioned problems.

Keeping a column projects it out of the other columns. Dropping one projects its dual vector out of
the other dual vectors. Both are Gram-Schmidt steps, so errors grow with the condition number and
not with its square. docs/method.md explains the margins.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport sqrt
from libc.string cimport memcpy, memmove, memset
from scipy.linalg.cython_blas cimport dgemm, dsyrk

from .dense cimport block_rank, block_ratio
from .kernels cimport dot, subtract
from .memory cimport Scratch
from .meter cimport Meter
from .node cimport DROPPED, FREE, MOST_GRAM_COLUMNS, Duals, null_noise, relative_margin


cdef enum:
    SPARE_ROWS = 8

# A dual vector's squared length, above which the other columns all but span its column.
cdef double DEPENDENT_FROM = 1e14
cdef double ERRORS_TOGETHER = 8  # how many columns' errors are taken to add up
# An error from the order of the drops is worth removing before it turns the block bound off.
cdef double REDO_FROM = 1e-6


cdef class FactorNode(Node):
    cdef int load_root(self, Meter* meter, int budget) except -1 nogil:
        cdef int i, n = self.data.n_rows, p = self.data.n_columns
        self.meter = meter
        self.n_kept = self.scanned = 0
        self.budget, self.n_free, self.m = budget, self.data.n_units, p
        self.dropped_loss = self.added_error = self.floor = self.margin = 0
        self.n_dependencies = p - self.data.dual_rank
        self.has_duals = self.data.dual != NULL
        self.costs_are_current = self.gains_are_current = False
        self.retry_gram_at, self.height = p, n + SPARE_ROWS
        for i in range(self.n_free):
            self.state[i], self.free[i], self.cost[i] = FREE, i, 0
        self.reserve()
        memset(self.vectors, 0, <size_t>(p + 1) * self.height * sizeof(double))
        memcpy(self.vectors, self.data.columns.target, n * sizeof(double))
        for i in range(p):
            self.columns[i] = self.slots[i] = i
            self.data.columns.read(i, self.vector(i))
        if self.has_duals:
            memcpy(self.duals, self.data.dual, <size_t>(p + 1) * p * sizeof(double))
        meter.work += <long long>p * n
        return 0

    cdef int reserve(self) except -1 nogil:
        cdef size_t p = self.data.n_columns
        self.memory.doubles(&self.vectors, <size_t>(self.m + 1) * self.height)
        self.memory.doubles(&self.pivot, 3 * self.height)
        self.memory.ints(&self.kept_columns, self.height)
        self.memory.doubles(&self.coefficient_scale, self.height)
        self.memory.doubles(&self.b, self.m + 8)
        self.memory.doubles(&self.d, self.m + 8)
        if self.has_duals:
            # The room past the free columns is scratch for one unit and the target.
            self.memory.doubles(&self.duals, (self.m + self.data.widest + 2) * p)
        return 0

    cdef int copy(self, Node other, bint will_drop) except -1 nogil:
        self.copy_lists(other)
        self.height, self.n_kept = (<FactorNode>other).height, (<FactorNode>other).n_kept
        self.dropped_loss = (<FactorNode>other).dropped_loss
        self.n_dependencies = (<FactorNode>other).n_dependencies
        self.added_error = (<FactorNode>other).added_error
        self.retry_gram_at = (<FactorNode>other).retry_gram_at
        self.costs_are_current = (<FactorNode>other).costs_are_current
        self.has_duals = (<FactorNode>other).has_duals and will_drop
        self.gains_are_current = False
        self.scanned = 0
        self.reserve()
        cdef size_t count = self.m + 1, size = sizeof(double)
        memcpy(self.vectors, (<FactorNode>other).vectors, count * self.height * size)
        memcpy(self.kept_columns, (<FactorNode>other).kept_columns, self.n_kept * sizeof(int))
        memcpy(self.coefficient_scale, (<FactorNode>other).coefficient_scale, self.n_kept * size)
        memcpy(self.cost, other.cost, self.data.n_units * size)
        if self.has_duals:
            memcpy(self.duals, (<FactorNode>other).duals, count * self.data.n_columns * size)
        self.meter.work += 200 + count * self.height // 2
        return 0

    cdef int grow(self) except -1 nogil:
        """Make room for more coefficients in each vector."""
        cdef size_t old = self.height, i
        self.height += SPARE_ROWS + self.n_kept // 2
        self.reserve()
        for i in range(self.m, -1, -1):
            memmove(self.vectors + i * self.height, self.vectors + i * old, old * sizeof(double))
            memset(self.vectors + i * self.height + old, 0, (self.height - old) * sizeof(double))
        return 0

    cdef double* vector(self, int slot) noexcept nogil:
        """Slot -1 is the target."""
        return self.vectors + <size_t>(slot + 1) * self.height

    cdef int active_rows(self) noexcept nogil:
        # A ridge penalty makes the scaled coefficients part of the residual.
        return self.data.n_rows + (self.n_kept if self.data.ridge != NULL else 0)

    cdef int keep_slot(self, int slot) except -1 nogil:
        cdef int column = self.columns[slot], active = self.active_rows(), i
        cdef int row = self.data.n_rows + self.n_kept
        cdef double penalty = self.data.ridge[column] if self.data.ridge != NULL else 0
        cdef double square = dot(self.vector(slot), self.vector(slot), active) + penalty
        if square > self.data.rank_threshold * self.data.rank_threshold:
            self.note_pivot(square)
            if row == self.height:
                self.grow()
            self.kept_columns[self.n_kept] = column
            self.coefficient_scale[self.n_kept] = sqrt(penalty) if self.data.ridge != NULL else 1
            memcpy(self.pivot, self.vector(slot), row * sizeof(double))
            self.pivot[row] = self.coefficient_scale[self.n_kept]
            for i in range(-1, self.m):
                subtract(self.vector(i), dot(self.pivot, self.vector(i), active) / square,
                         self.pivot, row + 1)
            self.n_kept += 1
            self.gains_are_current = False
            self.meter.work += <long long>self.m * (15 + row // 3)
        self.forget(slot)
        return 0

    cdef void drop_slot(self, int slot) noexcept nogil:
        if self.has_duals:
            self.drop_dual(self.duals + <size_t>(slot + 1) * self.data.n_columns, NULL, 0)
            self.costs_are_current = False
        self.forget(slot)

    cdef void drop_dual(self, double* dropped, double* waiting, int n_waiting) noexcept nogil:
        """Project it out of the target, the free columns' dual vectors, and those in `waiting`.

        A null part that is only rounding takes no part in the products, where it would meet the
        huge null parts of other vectors. But it is subtracted with the rest: vectors that cancel in
        the span share their rounding, which would otherwise stay and pass for a dependency.
        """
        cdef size_t p = self.data.n_columns, i
        cdef int used = self.data.dual_rank if self.has_null_noise(dropped) else <int>p
        cdef double square = dot(dropped, dropped, used), product = dot(dropped, self.duals, used)
        cdef double* other
        if used == <int>p:
            self.end_dependency(dropped)
        self.dropped_loss += product * product / square
        subtract(self.duals, product / square, dropped, used)
        for i in range(<size_t>self.m + n_waiting):
            other = self.duals + (i + 1) * p if i < <size_t>self.m else waiting + (i - self.m) * p
            if other != dropped:
                subtract(other, dot(dropped, other, used) / square, dropped, p)
        self.meter.work += (self.m + n_waiting) * (15 + p // 3)

    cdef int redo_drops(self) except -1 nogil:
        """From the root, with the longest null parts first.

        A faint part then adds an error only if no other dropped column ends its dependency.
        """
        cdef size_t p = self.data.n_columns, size = p * sizeof(double)
        cdef int rank = self.data.dual_rank, nullity = <int>p - rank, count = 0, best, i
        cdef double* waiting = self.scratch.borrow((p - self.m + 1) * p)
        cdef double* dropped = waiting + (p - self.m) * p
        cdef double longest, square
        for i in range(<int>p):
            if self.state[self.data.unit_of[i]] == DROPPED:
                memcpy(waiting + count * p, self.data.dual + (i + 1) * p, size)
                count += 1
        memcpy(self.duals, self.data.dual, size)
        for i in range(self.m):
            memcpy(self.duals + (i + 1) * p, self.data.dual + (self.columns[i] + 1) * p, size)
        self.dropped_loss, self.added_error, self.n_dependencies = 0, 0, nullity
        while count:
            best, longest = 0, 0
            for i in range(count):
                square = dot(waiting + i * p + rank, waiting + i * p + rank, nullity)
                if square > longest:
                    best, longest = i, square
            count -= 1
            memcpy(dropped, waiting + best * p, size)
            memmove(waiting + best * p, waiting + count * p, size)
            self.drop_dual(dropped, waiting, count)
        return 0

    cdef bint has_null_noise(self, const double* dual) noexcept nogil:
        cdef int rank = self.data.dual_rank, nullity = self.data.n_columns - rank
        return nullity and dot(dual + rank, dual + rank, nullity) < (
            null_noise() * null_noise() * dot(dual, dual, rank))

    cdef void end_dependency(self, const double* dual) noexcept nogil:
        """Dropping a column that has only a faint part in a dependency leaves the others nearly
        dependent. Their dual vectors then grow long in the span, and their errors with them."""
        cdef int rank = self.data.dual_rank, nullity = self.data.n_columns - rank
        cdef double in_null = dot(dual + rank, dual + rank, nullity), in_span
        if in_null > 0 and self.n_dependencies > 0:
            in_span = dot(dual, dual, rank)
            self.added_error += self.data.null_error * sqrt(in_null * in_span) / (in_null + in_span)
            self.n_dependencies -= 1

    cdef void forget(self, int slot) noexcept nogil:
        cdef size_t p = self.data.n_columns
        memmove(self.vector(slot), self.vector(self.m - 1), self.height * sizeof(double))
        if self.has_duals:
            memmove(self.duals + (slot + 1) * p, self.duals + self.m * p, p * sizeof(double))
        self.scanned = 0
        self.b[slot], self.d[slot] = self.b[self.m - 1], self.d[self.m - 1]

    cdef double gram_error(self) noexcept nogil:
        """How far forming and factorising the Gram matrix can move it, relative to its diagonal."""
        return 4 * DBL_EPSILON * (min(self.m, MOST_GRAM_COLUMNS) + self.active_rows() + 8)

    cdef double spread(self, int slot) noexcept nogil:
        """A vector errs by the backward error times the root of this."""
        cdef double* coefficients = self.vector(slot) + self.data.n_rows
        cdef double spread = 1, coefficient
        cdef int i
        if self.data.ridge == NULL:
            return spread + dot(coefficients, coefficients, self.n_kept)
        for i in range(self.n_kept):
            coefficient = coefficients[i] / self.coefficient_scale[i]
            spread += coefficient * coefficient
        return spread

    cdef double merging_error(self) noexcept nogil:
        """Lowering the diagonal by this share lets a measured column stand for its other copies,
        which differ from it by their rounding."""
        cdef double worst = self.spread(-1) / max(self.residual, 1e-300)
        cdef int slot
        for slot in range(self.m):
            worst = max(worst, self.spread(slot) / max(self.d[slot], 1e-300))
        return 2 * ERRORS_TOGETHER * self.data.backward_error * sqrt(worst)

    cdef double deflated(self, int slot) noexcept nogil:
        """A vector's squared length, lowered so that Gram arithmetic on it underestimates loss."""
        cdef double square = dot(self.vector(slot), self.vector(slot), self.active_rows())
        cdef double error = self.data.backward_error
        if self.data.ridge != NULL and slot >= 0:
            square += self.data.ridge[self.columns[slot]]
        return (square * (1 - self.gram_error())
                - ERRORS_TOGETHER * error * error * self.spread(slot) / relative_margin())

    cdef int measure(self) except -1 nogil:
        cdef int i, active = self.active_rows()
        if not self.gains_are_current:
            self.residual = self.deflated(-1)
            for i in range(self.m):
                self.b[i] = dot(self.vector(i), self.vectors, active)
                self.d[i] = self.deflated(i)
            for i in range(self.n_free):
                self.gain[self.free[i]] = self.unit_gain(self.free[i])
            self.gains_are_current, self.adds_are_current = True, False
            self.meter.work += <long long>self.m * (40 + active // 3)
        for i in range(self.m, self.m + 8):
            self.b[i], self.d[i] = 0, 1
        if not self.costs_are_current:
            self.measure_costs()
        return 0

    cdef double square(self, int slot) noexcept nogil:
        return max(self.d[slot], 0)

    cdef double pull(self, int slot) noexcept nogil:
        return self.b[slot]

    cdef int find_duals(self, Duals* duals, Scratch room) except -1 nogil:
        cdef int p = self.data.n_columns, rank = self.data.dual_rank
        duals[0] = Duals(self.duals + p, self.duals, p, rank, p - rank, True,
                         self.data.dual_error + self.added_error)
        return True

    cdef double unit_gain(self, int unit) noexcept nogil:
        return block_ratio(self.block, self.block_vector, self.load_block(unit))

    cdef int load_block(self, int unit) noexcept nogil:
        """Its part of Q and b. Returns its width."""
        cdef int width = self.data.starts[unit + 1] - self.data.starts[unit], i, j
        cdef const int* slots = self.slots + self.data.starts[unit]
        for i in range(width):
            self.block_vector[i] = self.b[slots[i]]
            self.block[i * width + i] = self.d[slots[i]]
            for j in range(i + 1, width):
                self.block[i * width + j] = dot(
                    self.vector(slots[i]), self.vector(slots[j]), self.active_rows())
        self.meter.work += <long long>width * (width - 1) * (5 + self.height // 12)
        return width

    cdef void measure_ranks(self) noexcept nogil:
        cdef int i, unit, adds
        if self.account.costs != NULL or self.adds_are_current:
            return
        for i in range(self.n_free):
            unit, adds = self.free[i], 0
            if self.weight[unit] < self.data.widths[unit]:
                adds = block_rank(self.block, self.load_block(unit), self.data.clear_square)
            self.adds[unit] = max(self.data.rank_added(unit, adds), self.weight[unit])
        self.adds_are_current = True

    cdef bint is_spanned(self, int slot, int first, int second) noexcept nogil:
        """Whether the kept columns and two more span this one. Slot -1 stands for none."""
        cdef int slots[3]
        cdef double squares[3]
        cdef int n = self.data.n_rows, i, j
        cdef double least = self.data.rank_threshold * self.data.rank_threshold
        cdef double* vector
        if self.data.ridge != NULL:
            return False
        slots[0], slots[1], slots[2] = first, second, slot
        for i in range(3):
            squares[i], vector = 0, self.pivot + i * n
            if slots[i] >= 0:
                memcpy(vector, self.vector(slots[i]), n * sizeof(double))
                for j in range(i):
                    if squares[j] > least:
                        subtract(vector, dot(self.pivot + j * n, vector, n) / squares[j],
                                 self.pivot + j * n, n)
                squares[i] = dot(vector, vector, n)
        self.meter.work += 60 + n
        return squares[2] <= least

    cdef bint is_dependent(self, int unit) noexcept nogil:
        """Whether one of its columns is known to be all but spanned by the other columns."""
        cdef size_t p = self.data.n_columns
        cdef const double* dual
        cdef int column
        if not self.has_duals:
            return False
        for column in range(self.data.starts[unit], self.data.starts[unit + 1]):
            dual = self.duals + (self.slots[column] + 1) * p
            if dot(dual, dual, p) > DEPENDENT_FROM:
                return True
        return False

    cdef int count_dependent(self, int most) noexcept nogil:
        """Among the free units, up to `most`."""
        cdef int i, count = 0
        for i in range(self.n_free):
            count += self.is_dependent(self.free[i])
            if count == most:
                break
        return count

    cdef bint suits_gram(self, int n_merged) noexcept nogil:
        """Whether moving to Gram arithmetic is worth a try, with so many copies merged into one."""
        cdef int most = MOST_GRAM_COLUMNS
        if self.data.ridge == NULL:
            most = self.data.n_rows - self.n_kept
        return (self.m <= min(most, self.retry_gram_at, n_merged * MOST_GRAM_COLUMNS)
                and self.data.shares == NULL and (self.budget > 2 or self.has_groups())
                and not self.count_dependent(1))

    cdef double safe_loss(self, double loss, double null_part) noexcept nogil:
        """A lower bound on the whole loss, from the loss of the drops as computed."""
        cdef double leak = self.data.null_leak
        null_part += leak * sqrt(loss) / 2
        cdef double norm = sqrt(max(self.data.floor + loss - 4 * null_part * null_part, 0))
        norm = max(norm - 2 * leak * null_part - self.data.dual_error - self.added_error, 0)
        return norm * norm

    cdef int measure_costs(self) except -1 nogil:
        cdef int p = self.data.n_columns, rank = self.data.dual_rank, unit, first, width, i, j, k
        cdef int n_own  # a unit's columns that no other unit's come near
        cdef double loss, null_part, square, step
        cdef double* target
        cdef double* dual
        cdef double* later
        self.costs_are_current = True
        if not self.has_duals:
            return 0
        if self.added_error > REDO_FROM:
            self.redo_drops()
        target = self.duals + <size_t>(self.m + 1) * p
        null_part = sqrt(dot(self.duals + rank, self.duals + rank, p - rank))
        self.floor = self.safe_loss(self.dropped_loss, null_part)
        for k in range(self.n_free):
            unit = self.free[k]
            first = self.data.starts[unit]
            width = self.data.starts[unit + 1] - first
            memcpy(target, self.duals, p * sizeof(double))
            for i in range(width):
                memcpy(target + <size_t>(i + 1) * p,
                       self.duals + <size_t>(self.slots[first + i] + 1) * p, p * sizeof(double))
            loss, n_own = self.dropped_loss, 0
            for i in range(width):
                dual = target + <size_t>(i + 1) * p
                square = dot(dual, dual, p)
                n_own += square * self.data.clear_square < 1
                step = dot(dual, target, p) / square
                loss += step * step * square
                subtract(target, step, dual, p)
                for j in range(i + 1, width):
                    later = target + <size_t>(j + 1) * p
                    subtract(later, dot(dual, later, p) / square, dual, p)
            null_part = sqrt(dot(target + rank, target + rank, p - rank))
            self.cost[unit] = max(self.safe_loss(loss, null_part) - self.floor, 0)
            if not self.account.is_counting and self.account.costs == NULL:
                self.weight[unit] = max(self.weight[unit], self.data.rank_added(unit, n_own))
                self.adds[unit] = max(self.adds[unit], self.weight[unit])
            self.meter.work += <long long>width * (width + 3) * (12 + p // 6)
        return 0

    cdef void gram_rows(self, int first, int count, double* out, int stride) noexcept nogil:
        """The deflated Gram matrix's upper triangle from (first, first), each row zero-padded."""
        cdef int length = self.m - first, active = self.active_rows(), i
        cdef double one = 1, zero = 0
        if count == length and count > 100:
            dsyrk("L", "T", &length, &active, &one, self.vector(first), &self.height, &zero, out,
                  &stride)
        else:
            dgemm("T", "N", &length, &count, &active, &one, self.vector(first), &self.height,
                  self.vector(first), &self.height, &zero, out, &stride)
        for i in range(count):
            out[<size_t>i * stride + i] = self.d[first + i]
            memset(out + <size_t>i * stride + length, 0, (stride - length) * sizeof(double))
        self.meter.work += 300 + <long long>length * count * (8 + active) // 14
