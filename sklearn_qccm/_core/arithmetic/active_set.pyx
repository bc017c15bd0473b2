"""Least squares with bounds and sums, by a primal active-set method on an orthogonal basis.

Some coefficients are *moving*, and the others are *held*. A step goes toward the best fit of the
moving ones, and holds the first that meets a bound. Once they are at their best, the held one that
would lower the loss fastest is released. If none would, the fit is the best, as the loss is convex.
"""

from libc.float cimport DBL_EPSILON
from libc.limits cimport LLONG_MAX
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

from .kernels cimport dot, subtract

cdef double NEGLIGIBLE = 4  # a coefficient within this many rounding errors of 0 is 0
cdef double SAME_PULL = 1 + 1e-9  # within this factor the earlier column goes first, as in a tie
cdef double LOOSEST_SUM = 1e-12  # a fit that misses its sum by a larger share is not trusted
cdef int REFINEMENTS = 3
cdef int MOST_PENALTY_ROWS = 512
cdef double MOST_DRIFT = 4  # in rounding errors of the final point; past it the residual is renewed
cdef double MOST_SHRINKING = 4  # a step rounds on the scale of the residual that it starts from
cdef double STALLED = 1e3  # a pull of this many rounding errors should have led somewhere
cdef int MOST_UNSEEN_DESCENTS = 50  # beside a far larger target, one may not show in the norm


cdef class ActiveSet:
    def __init__(self, Data data, bint uses_own_noise=True):
        cdef int p = data.n_columns, n_penalties = min(p, MOST_PENALTY_ROWS) * (data.ridge != NULL)
        cdef int n = data.n_rows + n_penalties, i
        self.data, self.memory, self.basis = data, Memory(), Basis(n)
        self.capacity, self.height = n_penalties or p, n
        self.memory.ints(&self.penalty_rows, p if n_penalties else 0)
        self.memory.ints(&self.spare_rows, n_penalties)
        self.memory.doubles(&self.room, n if n_penalties else 0)
        for i in range(n_penalties):
            self.spare_rows[i] = data.n_rows + i
        self.uses_own_noise = uses_own_noise and (data.problem.noise > data.rank_threshold).any()
        self.memory.ints(&self.present, p)
        self.memory.ints(&self.role, p)
        self.memory.doubles(&self.x, p)
        self.memory.doubles(&self.residual, n)
        self.memory.ints(&self.spanned_at, p)
        self.memory.ints(&self.tried_at, p)
        self.memory.doubles(&self.multipliers, data.n_sums + 1)
        self.memory.doubles(&self.deficits, data.n_sums + 1)
        self.memory.doubles(&self.squares, data.n_sums + 1)
        self.memory.ints(&self.n_moving, data.n_sums + 1)
        self.memory.doubles(&self.change, n)
        self.memory.doubles(&self.direction, n + 1)
        self.memory.doubles(&self.normals, n)

    def fit(self, units, long long work=UNLIMITED_WORK):
        """Start from the last fit. Returns False if the work ran out; call it again to go on."""
        cdef int unit, is_done
        chosen = set(units)
        for unit in range(self.data.n_units):
            if unit in chosen:
                self.admit(unit)
            else:
                self.exclude(unit)
        with nogil:
            is_done = self.solve(work)
        return bool(is_done)

    def coefficients(self):
        return [self.x[column] for column in range(self.data.n_columns)]

    cdef void clear(self) noexcept nogil:
        cdef int i
        for i in range(self.n_present):
            self.role[self.present[i]], self.x[self.present[i]] = ABSENT, 0
        for i in range(self.height - self.data.n_rows):
            self.spare_rows[i] = self.data.n_rows + i
        memset(self.n_moving, 0, (self.data.n_sums + 1) * sizeof(int))
        self.n_present = self.basis.size = 0
        self.is_solved = False

    cdef int copy(self, ActiveSet other) except -1 nogil:
        """Only where the matrix holds any penalty."""
        cdef size_t p = self.data.n_columns
        self.n_present, self.is_solved = other.n_present, other.is_solved
        self.norm, self.low, self.error = other.norm, other.low, other.error
        memcpy(self.present, other.present, self.n_present * sizeof(int))
        memcpy(self.role, other.role, p * sizeof(int))
        memcpy(self.x, other.x, p * sizeof(double))
        memcpy(self.n_moving, other.n_moving, (self.data.n_sums + 1) * sizeof(int))
        self.work += 50 + p // 2 + <long long>other.basis.size * self.data.n_rows // 3
        return self.basis.copy(other.basis)

    cdef bint has(self, int unit) noexcept nogil:
        return self.role[self.data.starts[unit]] != ABSENT

    cdef double use_of(self, int unit) noexcept nogil:
        """The sum of the sizes of its coefficients."""
        cdef double use = 0
        cdef int column
        for column in range(self.data.starts[unit], self.data.starts[unit + 1]):
            use += fabs(self.x[column])
        return use

    cdef void admit(self, int unit) noexcept nogil:
        """Its columns must be within the capacity."""
        cdef int column
        if self.has(unit):
            return
        for column in range(self.data.starts[unit], self.data.starts[unit + 1]):
            self.role[column], self.present[self.n_present] = HELD, column
            if self.data.ridge != NULL:
                self.penalty_rows[column] = self.spare_rows[self.n_present]
            self.n_present += 1
        self.is_solved = False

    cdef void exclude(self, int unit) noexcept nogil:
        """The best fit stays the best if it does not use the unit."""
        cdef int column, i
        if not self.has(unit):
            return
        for column in range(self.data.starts[unit], self.data.starts[unit + 1]):
            if self.role[column] == MOVING:
                i = 0
                while self.basis.columns[i] != column:
                    i += 1
                self.hold(i)
            i = 0
            while self.present[i] != column:
                i += 1
            self.n_present -= 1
            self.present[i] = self.present[self.n_present]
            if self.data.ridge != NULL:
                self.spare_rows[self.n_present] = self.penalty_rows[column]
            self.is_solved &= self.x[column] == 0
            self.role[column], self.x[column] = ABSENT, 0

    cdef const double* vector(self, int column) noexcept nogil:
        """Valid until the next call."""
        if self.data.ridge == NULL:
            return self.data.columns.view(column, NULL).entries
        memset(self.room + self.data.n_rows, 0, self.capacity * sizeof(double))
        self.data.columns.read(column, self.room)
        self.room[self.penalty_rows[column]] = sqrt(self.data.ridge[column])
        return self.room

    cdef int solve(self, long long work) except -1 nogil:
        """Returns False if the work ran out first."""
        cdef long long last_work = LLONG_MAX if work == UNLIMITED_WORK else self.work + work
        cdef int which
        if self.is_solved:
            return True
        for which in range(self.data.n_sums):
            if not self.meet_sum(which):
                self.norm = self.low = INFINITY
                self.is_solved = True
                return True
        for _ in range(1 + REFINEMENTS):
            if not self.descend(last_work):
                return False
            if self.drift <= MOST_DRIFT * self.rounding_error():
                break
        self.finish()
        return True

    cdef int descend(self, long long last_work) except -1 nogil:
        """From a fresh residual to where no column pulls. False if the work ran out first."""
        cdef double least = INFINITY, norm = self.refresh(), before
        cdef int column, n_unseen = 0
        self.n_removals += 1  # Forget what has been tried.
        while True:
            while not self.step():
                pass
            before, norm = norm, sqrt(dot(self.residual, self.residual, self.height))
            if norm < least * (1 - 4 * DBL_EPSILON):
                least, self.n_descents = norm, self.n_descents + 1
            if norm <= self.data.backward_error:  # What is left of the target is rounding.
                return True
            if before > MOST_SHRINKING * norm:
                continue
            column = self.steepest(self.data.backward_error * norm, False)
            while column >= 0 and not self.release(column):
                column = self.steepest(self.data.backward_error * norm, False)
            if column < 0:
                if n_unseen == MOST_UNSEEN_DESCENTS or not self.has_stalled(norm):
                    return True
                n_unseen, self.n_descents = n_unseen + 1, self.n_descents + 1
            if self.work > last_work:
                return False

    cdef bint has_stalled(self, double norm) noexcept nogil:
        return self.steepest(STALLED * self.data.backward_error * norm, True) >= 0

    cdef double rounding_error(self) noexcept nogil:
        cdef double square = 0
        cdef int i
        for i in range(self.n_present):
            square += self.x[self.present[i]] * self.x[self.present[i]]
        return self.data.backward_error * (1 + sqrt(square))

    cdef double error_from_sums(self) noexcept nogil:
        """Only the moving columns take up a sum's rounding, and they may be far longer."""
        cdef double worst = 0, size
        cdef int which
        for which in range(self.data.n_sums):
            if self.squares[which]:
                self.deficit(which, &size)
                worst = max(worst, size / sqrt(self.squares[which]))
        return self.data.backward_error * worst

    cdef double refresh(self) noexcept nogil:
        """Compute the residual and its rounding error afresh. Returns its norm."""
        cdef int n = self.height, i, column
        memcpy(self.residual, self.data.target, self.data.n_rows * sizeof(double))
        memset(self.residual + self.data.n_rows, 0, (n - self.data.n_rows) * sizeof(double))
        for i in range(self.n_present):
            column = self.present[i]
            if self.x[column]:
                subtract(self.residual, self.x[column], self.vector(column), n)
        self.error = self.drift = self.rounding_error()
        self.work += 50 + self.n_present + self.basis.size * (8 + n // 5)
        return sqrt(dot(self.residual, self.residual, n))

    cdef double deficit(self, int which, double* size) noexcept nogil:
        """Of one sum. `size` is set to its largest term, or its total if that is larger."""
        cdef double deficit = self.data.totals[which], term
        cdef int i
        size[0] = fabs(deficit)
        for i in range(self.n_present):
            if self.data.sum_of[self.present[i]] == which:
                term = self.data.weights[self.present[i]] * self.x[self.present[i]]
                deficit, size[0] = deficit - term, max(size[0], fabs(term))
        return deficit

    cdef int meet_sum(self, int which) except -1 nogil:
        """Move coefficients until the sum holds, with one of them moving. False if it cannot."""
        cdef double size, wanted, deficit = self.deficit(which, &size)
        cdef int i, last = -1
        for i in range(self.n_present):
            if self.data.sum_of[self.present[i]] == which and not 0 <= last < self.present[i]:
                last = self.present[i]
        while fabs(deficit) > self.data.sum_slack * size:
            last = self.roomiest(which, deficit)
            if last < 0:
                return False
            wanted = self.x[last] + deficit / self.data.weights[last]
            self.x[last] = min(max(wanted, self.data.low[last]), self.data.high[last])
            deficit = (wanted - self.x[last]) * self.data.weights[last]
        if last >= 0 and not self.n_moving[which]:
            self.release(last)
        return True

    cdef int roomiest(self, int which, double deficit) noexcept nogil:
        """A column that can make up some of the deficit: a moving one, or else the heaviest."""
        cdef int i, column, best = -1
        cdef const double* ends = self.data.high if deficit > 0 else self.data.low
        for i in range(self.n_present):
            column = self.present[i]
            if self.data.sum_of[column] != which or self.x[column] == ends[column]:
                continue
            if self.role[column] == MOVING:
                return column
            if best < 0 or self.data.weights[column] > SAME_PULL * self.data.weights[best]:
                best = column
        self.work += 2 * self.n_present
        return best

    cdef bint step(self) noexcept nogil:
        """Move toward the best fit of the moving columns. False if a bound was in the way."""
        cdef int size = self.basis.size, blocked = -1, place, column
        cdef double share = 1, end, blocking_end = 0
        self.basis.coordinates(self.residual, self.change)
        if self.data.n_sums:
            self.keep_to_sums()
        memcpy(self.direction, self.change, size * sizeof(double))
        self.basis.solve(self.direction)
        for place in range(size):
            column = self.basis.columns[place]
            if self.data.n_sums and self.n_moving[self.data.sum_of[column]] == 1:
                continue  # Its sum fixes it, so it moves by rounding alone.
            end = self.data.high[column] if self.direction[place] > 0 else self.data.low[column]
            if fabs(end - self.x[column]) < share * fabs(self.direction[place]):
                share = (end - self.x[column]) / self.direction[place]
                blocked, blocking_end = place, end
        for place in range(size):
            column = self.basis.columns[place]
            self.x[column] = min(max(self.x[column] + share * self.direction[place],
                                     self.data.low[column]), self.data.high[column])
        self.basis.take_from(self.residual, share, self.change)
        self.drift = max(self.drift, self.data.backward_error * fabs(share)
                         * sqrt(dot(self.direction, self.direction, size)))
        self.work += 50 + size * (35 + size // 6 + self.data.n_rows // 3)
        if blocked >= 0:
            self.x[self.basis.columns[blocked]] = blocking_end
            self.hold(blocked)
        return blocked < 0

    cdef void keep_to_sums(self) noexcept nogil:
        """Project the change onto the sums. Those of different targets are orthogonal."""
        cdef int size = self.basis.size, i, column, which
        memcpy(self.deficits, self.data.totals, self.data.n_sums * sizeof(double))
        memset(self.squares, 0, self.data.n_sums * sizeof(double))
        for i in range(self.n_present):
            column = self.present[i]
            self.deficits[self.data.sum_of[column]] -= self.data.weights[column] * self.x[column]
        for i in range(size):
            self.normals[i] = self.data.weights[self.basis.columns[i]]
        self.basis.solve_transposed(self.normals)
        for i in range(size):
            which = self.data.sum_of[self.basis.columns[i]]
            self.deficits[which] -= self.normals[i] * self.change[i]
            self.squares[which] += self.normals[i] * self.normals[i]
        for i in range(self.data.n_sums):
            self.multipliers[i] = self.deficits[i] / self.squares[i] if self.squares[i] else 0
        for i in range(size):
            which = self.data.sum_of[self.basis.columns[i]]
            self.change[i] += self.multipliers[which] * self.normals[i]
        self.work += 2 * self.n_present + size * (15 + size // 6)

    cdef double slope(self, int column) noexcept nogil:
        return (dot(self.vector(column), self.residual, self.height)
                + self.multipliers[self.data.sum_of[column]] * self.data.weights[column])

    cdef double pull_on(self, int column, double tolerance) noexcept nogil:
        """How fast releasing a held column would lower the loss; 0 if rounding explains that."""
        cdef double pull = self.slope(column)
        if self.x[column] == (self.data.high[column] if pull > 0 else self.data.low[column]):
            return 0
        return fabs(pull) if fabs(pull) > tolerance else 0

    cdef int steepest(self, double tolerance, bint among_tried) noexcept nogil:
        """The held column with the strongest pull, or -1. Each has one try for each descent."""
        cdef int i, column, best = -1
        cdef double pull, strongest = 0
        for i in range(self.n_present):
            column = self.present[i]
            if (self.role[column] != HELD or self.spanned_at[column] == self.n_removals
                    or (self.tried_at[column] == self.n_descents) != among_tried):
                continue
            pull = self.pull_on(column, tolerance)
            if pull > SAME_PULL * strongest or (column < best and SAME_PULL * pull > strongest):
                best, strongest = column, pull
            self.work += 8 + self.data.n_rows // 6
        return best

    cdef int release(self, int column) except -1 nogil:
        """False if the moving columns span it."""
        self.work += 80 + self.basis.size * (30 + 2 * self.data.n_rows // 3)
        self.basis.append(column, self.vector(column))
        if not self.basis.distance() > self.noise_of_last():
            self.basis.size -= 1
            self.spanned_at[column] = self.n_removals
            return False
        self.role[column], self.tried_at[column] = MOVING, self.n_descents
        self.n_moving[self.data.sum_of[column]] += 1
        return True

    cdef double noise_of_last(self) noexcept nogil:
        """A column is as uncertain as the noisiest term in its fit on the others."""
        cdef int last = self.basis.size - 1, place
        cdef double noise = self.data.rank_threshold, own
        if not self.uses_own_noise:
            return noise
        self.basis.coefficients(self.direction)
        for place in range(last):
            own = self.data.noise[self.basis.columns[place]]
            if own > self.data.dual_noise:
                noise = max(noise, own * fabs(self.direction[place]))
        return max(noise, self.data.noise[self.basis.columns[last]])

    cdef int spanned_column_pulls(self, double norm) except -1 nogil:
        """On columns of very unequal lengths, the sum's row can hide what sets one apart."""
        cdef int size = self.basis.size, i, place, column
        cdef double error = 2 * self.data.backward_error, noise, pull, length
        for i in range(self.n_present if self.data.n_sums else 0):
            column = self.present[i]
            if self.spanned_at[column] != self.n_removals or not self.pull_on(column, error * norm):
                continue
            self.work += 80 + size * (30 + self.data.n_rows)
            self.basis.append(column, self.vector(column))
            noise, pull = self.noise_of_last(), self.slope(column)
            self.basis.coefficients(self.direction)
            self.basis.size = size
            for place in range(size):  # These slopes are 0 but for rounding, which it shares.
                pull -= self.direction[place] * self.slope(self.basis.columns[place])
            length = 1 + sqrt(dot(self.direction, self.direction, size))
            if fabs(pull) > (error * length + noise * (noise > self.data.rank_threshold)) * norm:
                return True
        return False

    cdef void hold(self, int place) noexcept nogil:
        cdef int column = self.basis.columns[place]
        self.role[column] = HELD
        self.n_moving[self.data.sum_of[column]] -= 1
        self.n_removals += 1
        self.work += (self.basis.size - place) * (40 + self.data.n_rows // 3)
        self.basis.remove(place)

    cdef bint is_negligible_in_sum(self, double term, double size) noexcept nogil:
        """A sum of 0 whose terms are all rounding has no size, so the longest column gives one."""
        cdef double rounding = NEGLIGIBLE * self.error * self.data.least_weight
        return fabs(term) <= max(LOOSEST_SUM * size, rounding * (self.data.totals[0] == 0))

    cdef bint meets_sums(self) noexcept nogil:
        cdef int which
        cdef double deficit, size
        for which in range(self.data.n_sums):
            deficit = self.deficit(which, &size)
            if not self.is_negligible_in_sum(deficit, size):
                return False
        return True

    cdef double restore_sums(self) noexcept nogil:
        """Give what a sum lacks to its heaviest moving column. Returns how far the fit moved."""
        cdef int which, place, column, best
        cdef double deficit, size, wanted, moved = 0
        for which in range(self.data.n_sums):
            deficit, best = self.deficit(which, &size), -1
            for place in range(0 if self.is_negligible_in_sum(deficit, size) else self.basis.size):
                column = self.basis.columns[place]
                wanted = self.x[column] + deficit / self.data.weights[column]
                if (self.data.sum_of[column] == which
                        and self.data.low[column] <= wanted <= self.data.high[column]
                        and (best < 0 or self.data.weights[column] > self.data.weights[best])):
                    best = column
            if best >= 0:
                self.x[best] += deficit / self.data.weights[best]
                moved += fabs(deficit / self.data.weights[best])
        return moved

    cdef int finish(self) except -1 nogil:
        cdef int i, column
        cdef double size = 0
        for _ in range(REFINEMENTS):  # Columns of very unequal weights can lose the sums.
            if not self.meets_sums():
                self.step()
        cdef double norm = sqrt(dot(self.residual, self.residual, self.height))
        cdef bint has_stalled = self.has_stalled(norm) or self.spanned_column_pulls(norm)
        # A step rounds on the scale of the target, and a sum may be far smaller than that.
        cdef double moved = self.restore_sums(), drift = self.drift
        cdef double from_sums = self.error_from_sums()
        self.refresh()
        for i in range(self.n_present):
            column = self.present[i]
            if 0 < fabs(self.x[column]) <= NEGLIGIBLE * self.error:
                if self.data.n_sums:
                    self.deficit(self.data.sum_of[column], &size)
                    # A tenth, so that a few of these together still leave the sum met.
                    if not self.is_negligible_in_sum(
                            10 * self.data.weights[column] * self.x[column], size):
                        continue
                self.x[column] = 0
        self.norm = self.refresh()
        self.error = max(self.error, from_sums)
        # Twice the error, so that the checker can confirm whatever is rejected here.
        self.low = min(self.norm, norm - moved) - 2 * max(self.error, drift)
        if has_stalled or not self.meets_sums():
            self.low, self.error = 0, self.error + (0 if has_stalled else 1 + self.norm)
        self.is_solved = True
        return 0
