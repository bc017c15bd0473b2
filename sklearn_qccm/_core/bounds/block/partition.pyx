"""Which columns share a block: close relatives, which could otherwise stand in for each other.

Each function takes the blocks and their number, and returns the new number.
"""

from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from ...arithmetic.dense cimport entry
from ...arithmetic.kernels cimport dot, scale
from .layout cimport WIDEST, Row

cdef double RIDGE = 1e-3  # lets dependent columns have partial correlations
cdef double NULL_SHRINK = 1e-9  # leaves null parts far longer than the ridge can notice
cdef double LONGEST = 1e5  # of a dual vector, for the same purpose
cdef double LEAST_AFFINITY = 0.02  # for each column of the smaller block
cdef double WIDENING = 2.0  # times as much for each column past the usual width


cdef int add_missing_columns(Block* blocks, int count, Node node, int width,
                             double* shares) except -1 nogil:
    """Give each free unit that no block has a blank block of its own, or several if it is wide."""
    cdef int* is_present = <int*>node.scratch.borrow(node.data.n_units)
    cdef int i, j, unit, first, size, pieces, piece
    memset(is_present, 0, node.data.n_units * sizeof(int))
    for i in range(count):
        for j in range(blocks[i].width):
            is_present[node.data.unit_of[blocks[i].columns[j]]] = True
    for i in range(node.n_free):
        unit = node.free[i]
        first = node.data.starts[unit]
        size = node.data.starts[unit + 1] - first
        pieces = 0 if is_present[unit] else (size + width - 1) // width
        for piece in range(pieces):
            memset(blocks + count, 0, sizeof(Block))
            for j in range(first + piece * size // pieces, first + (piece + 1) * size // pieces):
                blocks[count].columns[blocks[count].width], shares[j] = j, 1.0 / size
                blocks[count].width += 1
            count += 1
    return count


cdef inline double affinity(double product, double squares) noexcept nogil:
    cdef double correlation = min(product * product / squares, 0.999)  # squared
    return correlation / sqrt(1 - correlation)


cdef int group_by_columns(Block* blocks, int count, Node node, const Duals* duals, Outer outer,
                          int width) except -1 nogil:
    """By the correlations of inv(Q + RIDGE I) = (I - inv(I + RIDGE P)) / RIDGE."""
    cdef int m = node.m, length = duals.rank + duals.nullity, stride, a, b, i, j, first, second
    cdef double* vector
    outer.reserve(m, length)
    for i in range(m):
        vector = outer.vector(i)
        memcpy(vector, duals.vectors + <size_t>i * duals.stride, length * sizeof(double))
        for j in range(duals.rank, length):
            vector[j] *= NULL_SHRINK
        scale(vector, sqrt(RIDGE) * min(1, LONGEST / sqrt(dot(vector, vector, length))), vector,
              outer.length)
    if not outer.factorise(length, 1, 1):
        return count
    outer.form_W()
    stride = outer.stride
    cdef double* affinities = node.scratch.borrow(<size_t>count * (count + 2))
    memset(affinities, 0, <size_t>count * count * sizeof(double))
    for a in range(count):
        for b in range(a):
            for i in range(blocks[a].width):
                first = node.slots[blocks[a].columns[i]]
                for j in range(blocks[b].width):
                    second = node.slots[blocks[b].columns[j]]
                    affinities[<size_t>a * count + b] += affinity(
                        entry(outer.W, stride, first, second),
                        outer.W[first * (stride + 1)] * outer.W[second * (stride + 1)])
    node.meter.work += 8 * m * m
    return merge(blocks, count, affinities, width, NULL)


cdef int group_by_witness(Block* blocks, int count, Node node, const Duals* duals, Outer outer,
                          int width) except -1 nogil:
    """As decisions make room: by the correlations of W, and by shared dependencies.

    A merged witness starts as it was. The outer problem is put into the new order.
    """
    cdef size_t cells = <size_t>count * (count + 2)
    cdef double* affinities = node.scratch.borrow(cells + outer.n)
    cdef int* order = <int*>(affinities + cells)
    cdef int a, b
    for a in range(count):
        for b in range(a):
            affinities[<size_t>a * count + b] = 0
            if blocks[a].width + blocks[b].width <= WIDEST:
                affinities[<size_t>a * count + b] = (
                    coupling(blocks + a, blocks + b, outer)
                    + shared_dependence(blocks + a, blocks + b, node, duals))
                node.meter.work += 8 * blocks[a].width * blocks[b].width
    cdef int left = merge(blocks, count, affinities, width, order)
    if left < count:
        outer.reorder(order)
    return left


cdef double coupling(const Block* a, const Block* b, Outer outer) noexcept nogil:
    cdef int stride = outer.stride, i, j
    cdef double total = 0
    for i in range(a.first, a.first + a.rank):
        for j in range(b.first, b.first + b.rank):
            total += affinity(entry(outer.W, stride, i, j),
                              outer.W[i * (stride + 1)] * outer.W[j * (stride + 1)])
    return total


cdef double shared_dependence(const Block* a, const Block* b, Node node,
                              const Duals* duals) noexcept nogil:
    cdef const double* nulls = duals.vectors + duals.rank
    cdef const double* first
    cdef const double* second
    cdef int d = duals.nullity, i, j
    cdef double total = 0
    for i in range(a.rank, a.width):
        first = nulls + <size_t>node.slots[a.columns[i]] * duals.stride
        for j in range(b.rank, b.width):
            second = nulls + <size_t>node.slots[b.columns[j]] * duals.stride
            total += affinity(dot(first, second, d), dot(first, first, d) * dot(second, second, d))
    return total


cdef int merge(Block* blocks, int count, double* affinities, int width, int* order) noexcept nogil:
    """Join the closest pair that fits, again and again. `affinities` is a lower triangle.

    It is followed by room for two more rows. `order`, if given, gets each coordinate's old place.
    """
    cdef double* scores = affinities + <size_t>count * count  # of each block's best partner
    cdef int* partners = <int*>(scores + count)
    cdef int a, b, best, other
    for a in range(count):
        for b in range(a):
            affinities[<size_t>b * count + a] = affinities[<size_t>a * count + b]
        for b in range(blocks[a].rank):
            blocks[a].origins[b] = blocks[a].first + b
    for a in range(count):
        partners[a] = best_partner(blocks, count, affinities, width, a, scores + a)
    while True:
        best = 0
        for a in range(count):
            best = a if scores[a] > scores[best] else best
        other = partners[best]
        if other < 0:
            return remove_empty(blocks, count, order)
        absorb(blocks + best, blocks + other)
        for a in range(count):
            affinities[<size_t>best * count + a] += affinities[<size_t>other * count + a]
            affinities[<size_t>a * count + best] = affinities[<size_t>best * count + a]
        for a in range(count):
            if a == best or a == other or partners[a] == best or partners[a] == other:
                partners[a] = best_partner(blocks, count, affinities, width, a, scores + a)


cdef int best_partner(const Block* blocks, int count, const double* affinities, int width, int a,
                      double* score) noexcept nogil:
    cdef int best = -1, smaller, joint, b
    cdef double each
    score[0] = LEAST_AFFINITY
    for b in range(count):
        smaller = min(blocks[a].width, blocks[b].width)
        joint = blocks[a].width + blocks[b].width
        if b == a or not smaller or joint > WIDEST:
            continue
        each = affinities[<size_t>a * count + b] / smaller
        if each > score[0] and each > LEAST_AFFINITY * WIDENING ** (joint - width):
            best, score[0] = b, each
    return best


cdef void absorb(Block* block, Block* other) noexcept nogil:
    cdef int i
    for i in range(other.width):
        block.columns[block.width + i] = other.columns[i]
        memset(block.R[block.width + i], 0, sizeof(Row))
        memcpy(&block.R[block.width + i][block.rank], other.R[i], other.rank * sizeof(double))
    for i in range(other.rank):
        block.s[block.rank + i], block.origins[block.rank + i] = other.s[i], other.origins[i]
    block.width += other.width
    block.rank += other.rank
    other.width = other.rank = 0


cdef int remove_empty(Block* blocks, int count, int* order) noexcept nogil:
    """Remove the emptied blocks, and number the coordinates again."""
    cdef int left = 0, first = 0, a
    for a in range(count):
        if blocks[a].width:
            blocks[left] = blocks[a]
            blocks[left].first = first
            if order != NULL:
                memcpy(order + first, blocks[left].origins, blocks[left].rank * sizeof(int))
            first += blocks[left].rank
            left += 1
    return left
