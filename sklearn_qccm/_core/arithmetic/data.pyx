"""Hands the arrays of a Problem to the compiled code."""

from .kernels cimport uses_avx2

from ..._common.capacity import SUM_SLACK
from ..rounding import BACKWARD_ERROR, RANK_THRESHOLD, SINGULAR_MARGIN


cdef const double* doubles(array) except? NULL:
    if array is None:
        return NULL
    if not array.flags.c_contiguous:
        raise ValueError("The arrays of a Problem must be C-contiguous.")
    cdef const double[::1] view = array.reshape(-1)
    return &view[0]


cdef const int* ints(array) except? NULL:
    if array is None:
        return NULL
    cdef const int[::1] view = array
    return &view[0]


cdef class Data:
    def __init__(self, problem):
        self.problem = problem
        self.n_columns = problem.n_columns
        self.n_rows = problem.matrix.shape[1]
        self.n_units = problem.n_units
        self.widest = problem.widest
        self.dual_rank = problem.dual_rank
        self.columns = Columns(problem.matrix, problem.places, problem.sparse)
        self.target = self.columns.target
        if problem.true_target is not None:
            self.target = doubles(problem.true_target)
        self.noise = doubles(problem.noise)
        self.starts = ints(problem.starts)
        self.unit_of = ints(problem.unit_of)
        self.unit_labels = ints(problem.unit_labels)
        self.column_labels = ints(problem.column_labels)
        self.floor = problem.floor
        self.dual_error, self.near_error = problem.dual_error, problem.near_error
        self.null_error = problem.null_error
        self.null_leak = problem.null_leak
        self.gram_error = problem.gram_error
        self.backward_error = BACKWARD_ERROR
        self.rank_threshold = RANK_THRESHOLD
        self.singular_margin = SINGULAR_MARGIN
        self.dual_noise = problem.dual_noise
        self.dual = doubles(problem.dual)
        self.ridge = doubles(problem.ridge)
        self.diagonal, self.spare_diagonal = doubles(problem.diagonal), problem.spare_diagonal
        self.has_inside = self.ridge == NULL or self.spare_diagonal > 0
        self.centre = doubles(problem.centre)
        self.shares = doubles(problem.shares)
        self.by_share = ints(problem.by_share)

        self.n_copies, self.n_targets = problem.n_copies, 1
        self.costs, self.columns_per_rank = ints(problem.costs), 1
        if (ranks := problem.ranks) is not None:
            self.widths, self.least_ranks = ints(ranks.widths), ints(ranks.least)
            self.hidden_ranks = ints(ranks.hidden)
            self.columns_per_rank, self.clear_square = ranks.n_targets, ranks.clear**2

        self.floor_error, self.sum_slack = problem.floor_error, SUM_SLACK
        constraints = problem.constraints
        self.is_constrained = constraints is not None
        if self.is_constrained:
            self.low, self.high = doubles(constraints.low), doubles(constraints.high)
            self.weights, self.sum_of = doubles(constraints.weights), ints(constraints.sum_of)
            self.totals, self.n_sums = doubles(constraints.totals), len(constraints.totals)
            self.least_weight = constraints.weights.min() if self.n_columns else 0

        lists = problem.near_dependencies
        numbers = [number for labels in lists for number in (len(labels), *labels)]
        self.n_near_dependencies, self.near_dependencies_length = len(lists), len(numbers)
        self.memory = Memory()
        self.memory.ints(&self.near_dependencies, len(numbers))
        for i, number in enumerate(numbers):
            self.near_dependencies[i] = number

    cdef Data merged(self):
        cdef Data view = Data(self.problem)
        problem, step = self.problem, self.n_copies
        starts, unit_of, labels = view.merged_arrays = (
            problem.starts // step, problem.unit_of[::step].copy(),
            problem.column_labels[::step].copy())
        view.starts, view.unit_of, view.column_labels = ints(starts), ints(unit_of), ints(labels)
        view.n_columns, view.n_targets = len(unit_of), step
        view.widest, view.columns_per_rank = max(self.widest // step, 1), 1
        return view

    cdef double square(self, int column) noexcept nogil:
        """With its penalty."""
        return self.columns.square(column) + (self.ridge[column] if self.ridge != NULL else 0)

    cdef double inside(self, int column) noexcept nogil:
        return self.diagonal[column] - (self.ridge[column] if self.ridge != NULL else 0)

    cdef int rank_added(self, int unit, int n_independent) noexcept nogil:
        """By a unit that brings so many independent columns."""
        return n_independent // self.columns_per_rank + self.hidden_ranks[unit]

    cdef bint forbids(self, int column, double sign) noexcept nogil:
        """Whether the column's coefficient may not have the sign of this number."""
        return self.is_constrained and (self.high[column] if sign > 0 else self.low[column]) == 0


def instruction_set():
    """Which build of the hot loops this processor runs."""
    return "avx2" if uses_avx2() else "plain"
