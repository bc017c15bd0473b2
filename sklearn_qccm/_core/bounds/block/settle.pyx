"""Makes a block from any node fit this one: its free columns, and the dependencies among them.

R must be orthogonal to the block's part of every null vector. So some columns become pivots, whose
dual vectors cancel the null parts of the others'. The rows of R for those others are free, and the
pivots' rows follow from them. docs/certificate-format.md has the same steps, for the checker.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from ...arithmetic.kernels cimport dot, subtract
from ...arithmetic.node cimport FREE, KEPT, least_pivot, null_noise
from .layout cimport (WIDEST, Row, add_row, combine_rows, copy_row, factorise, row_product,
                      scale_row, solve_transposed)
from .witness cimport round_row

cdef double FAINT = 1e-5  # a direction of R whose dual vector is shorter counts as unused


# For each column that is not a pivot, a combination of the dual vectors with no null part.
cdef struct Basis:
    Row combinations[WIDEST]
    double lengths[WIDEST]  # what each would have without cancellation


cdef void remove_decided(Block* block, Node node) noexcept nogil:
    """Keeping a column frees its direction, so the other rows lose that. Dropping just removes."""
    cdef int i, j, state
    cdef double square
    for j in range(block.width - 1, -1, -1):
        state = node.state[node.data.unit_of[block.columns[j]]]
        if state == FREE:
            continue
        square = row_product(block.R[j], block.R[j])
        for i in range(block.width if state == KEPT and square > 1e-24 else 0):
            if i != j:
                add_row(block.R[i], -row_product(block.R[i], block.R[j]) / square, block.R[j])
        block.width -= 1
        for i in range(j, block.width):
            block.columns[i] = block.columns[i + 1]
            copy_row(block.R[i], block.R[i + 1])


cdef int settle(Block* block, Node node, const Duals* duals, double new_length) except -1 nogil:
    """Directions that the block does not use yet get dual vectors of `new_length`."""
    cdef Basis basis
    cdef double* room = node.scratch.borrow(WIDEST * <size_t>duals.stride)
    cdef int i, j
    find_basis(&basis, block, node, duals, room)
    if make_triangular(block, &basis) < block.rank:
        add_directions(block, &basis, node, duals, new_length, room)
        make_triangular(block, &basis)
    for i in range(block.rank):
        round_row(block, i, basis.lengths[i])
    for j in range(block.rank, block.width):
        memset(block.R[j], 0, sizeof(Row))
        for i in range(block.rank):
            add_row(block.R[j], basis.combinations[i][j], block.R[i])
    node.meter.work += 100 + block.width * (15 * block.width + duals.stride // 4)
    return 0


cdef inline const double* dual_of(int column, Node node, const Duals* duals) noexcept nogil:
    return duals.vectors + <size_t>node.slots[column] * duals.stride


cdef void find_basis(Basis* basis, Block* block, Node node, const Duals* duals,
                     double* nulls) noexcept nogil:
    """Sets the rank, and reorders the columns: the free rows, the pivots, then any others."""
    cdef int width = block.width, d = duals.nullity, n_set_aside = 0, pivot, i, j
    cdef int set_aside[WIDEST]
    cdef bint is_open[WIDEST]  # it still has a null part
    cdef Row lengths, null_lengths
    cdef Row combinations[WIDEST]
    cdef const double* dual
    cdef double step
    block.n_pivots = 0
    memset(combinations, 0, width * sizeof(Row))
    for j in range(width):
        dual, combinations[j][j] = dual_of(block.columns[j], node, duals), 1
        memcpy(nulls + j * d, dual + duals.rank, d * sizeof(double))
        lengths[j] = max(sqrt(dot(dual, dual, duals.rank)), 1)
        null_lengths[j] = sqrt(dot(nulls + j * d, nulls + j * d, d))
        block.is_dependent[j] = is_open[j] = null_lengths[j] > null_noise() * lengths[j]
    while True:
        pivot = -1
        for j in range(width):
            if is_open[j] and (pivot < 0 or null_lengths[j] > null_lengths[pivot]):
                pivot = j
        if pivot < 0:
            break
        is_open[pivot], set_aside[n_set_aside] = False, pivot
        if block.n_pivots == n_set_aside and null_lengths[pivot] > least_pivot(
                duals, lengths[pivot], node.data.dual_noise):
            block.n_pivots += 1
        n_set_aside += 1
        for j in range(width if block.n_pivots == n_set_aside else 0):
            if is_open[j]:
                step = dot(nulls + j * d, nulls + pivot * d, d) / null_lengths[pivot] ** 2
                subtract(nulls + j * d, step, nulls + pivot * d, d)
                add_row(combinations[j], -step, combinations[pivot])
                lengths[j] += fabs(step) * lengths[pivot]
                null_lengths[j] = sqrt(dot(nulls + j * d, nulls + j * d, d))
                is_open[j] = null_lengths[j] > null_noise() * lengths[j]

    cdef int order[WIDEST]
    cdef Block old = block[0]
    block.rank = width - n_set_aside
    for i in range(n_set_aside):
        order[block.rank + i], is_open[set_aside[i]] = set_aside[i], True
    i = 0
    for j in range(width):
        if not is_open[j]:
            order[i] = j
            i += 1
    memset(basis.combinations, 0, width * sizeof(Row))
    for i in range(width):
        block.columns[i] = old.columns[order[i]]
        copy_row(block.R[i], old.R[order[i]])
        block.is_dependent[i], basis.lengths[i] = old.is_dependent[order[i]], lengths[order[i]]
        for j in range(width):
            basis.combinations[i][j] = combinations[order[i]][order[j]]


cdef int make_triangular(Block* block, const Basis* basis) noexcept nogil:
    """Rotate R and s, which keeps D and t. Returns how many columns of R are not zero."""
    cdef Row axes[WIDEST]
    cdef Row row, s
    cdef int used = 0, i, j
    cdef double length
    memset(s, 0, sizeof(Row))
    for i in range(block.rank):
        copy_row(axes[i], block.R[i])
        memset(row, 0, sizeof(Row))
        for j in range(i):
            row[j] = row_product(axes[i], axes[j])
            add_row(axes[i], -row[j], axes[j])
        length = sqrt(row_product(axes[i], axes[i]))
        if length * basis.lengths[i] > FAINT:
            row[i] = length
            used += 1
        scale_row(axes[i], 1 / length if row[i] else 0)
        s[i] = row_product(block.s, axes[i])
        add_row(block.s, -s[i], axes[i])
        copy_row(block.R[i], row)
    copy_row(block.s, s)
    return used


cdef void add_directions(Block* block, Basis* basis, Node node, const Duals* duals, double length,
                         double* vectors) noexcept nogil:
    """Fill each zero column of R, so that its dual vector is orthogonal to the block's others.

    Its entry of s is that of the full fit, which costs the outer problem nothing.
    """
    cdef int k = block.rank, n = duals.rank, i, j, c
    cdef Row products[WIDEST]
    cdef Row lower[WIDEST]
    cdef Row unused[WIDEST]  # a projector, in orthonormal coordinates
    cdef Row column, fitted
    memset(fitted, 0, sizeof(Row))
    memset(vectors, 0, k * n * sizeof(double))
    memset(products, 0, k * sizeof(Row))
    memset(unused, 0, k * sizeof(Row))
    for i in range(k):
        for j in range(block.width):
            if basis.combinations[i][j]:
                subtract(vectors + i * n, -basis.combinations[i][j],
                         dual_of(block.columns[j], node, duals), n)
        for j in range(i + 1):
            products[i][j] = products[j][i] = dot(vectors + i * n, vectors + j * n, n)
        products[i][i] *= 1 + 1e-14
        unused[i][i], fitted[i] = 1, dot(vectors + i * n, duals.target, n)
    node.meter.work += k * k * (20 + n // 8)
    if not factorise(lower, products, k):
        return
    for c in range(k):
        if block.R[c][c]:
            for i in range(k):
                column[i] = block.R[i][c]
            combine_rows(column, column, lower, k)
            take_direction(unused, column, k)
    for c in range(k):
        if not block.R[c][c]:
            j = 0
            for i in range(k):
                j = i if unused[i][i] > unused[j][j] else j
            copy_row(column, unused[j])
            take_direction(unused, column, k)
            solve_transposed(lower, column, k)
            for i in range(k):
                block.R[i][c] = length * column[i]
            block.s[c] = length * row_product(column, fitted)


cdef void take_direction(Row* projector, double* vector, int k) noexcept nogil:
    """Project the vector, give it length 1, and take it out of the projector."""
    cdef int i
    combine_rows(vector, vector, projector, k)
    scale_row(vector, 1 / sqrt(row_product(vector, vector) + 1e-300))
    for i in range(k):
        add_row(projector[i], -vector[i], vector)
