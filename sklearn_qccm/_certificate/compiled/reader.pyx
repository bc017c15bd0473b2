"""The bytes of a proof, as docs/certificate-format.md specifies them. Every count is checked."""

cimport cython
from libc.math cimport fabs, isfinite, ldexp, sqrt
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy, memset

from .room cimport doubles, ints, room

from ..claim import Refuted

cdef double S_STEPS = 1024  # in the root of the price


cdef int refuse(const char* reason) except -1 with gil:
    raise Refuted(reason.decode("ascii"))


@cython.final
cdef class Reader:
    def __init__(self, bytes proof not None, int n_columns):
        self.arrays, self.proof, self.n_columns = [], proof, n_columns
        self.data, self.length = proof, len(proof)
        self.listed_in, self.columns = ints(self.arrays, n_columns), ints(self.arrays, n_columns)
        self.values, self.weights = doubles(self.arrays, n_columns), doubles(self.arrays, n_columns)
        self.directions = doubles(self.arrays, n_columns)
        self.blocks = <Block*>room(self.arrays, min(n_columns, MOST_BLOCKS) * sizeof(Block))
        self.unit_directions = <Direction*>room(self.arrays, n_columns * sizeof(Direction))

    cdef long long whole(self, int most_bytes) except -1 nogil:
        cdef long long value = 0, byte
        cdef int i
        for i in range(most_bytes):
            if self.position >= self.length:
                return refuse("The proof ends before its leaves cover every subset.")
            byte = self.data[self.position]
            self.position += 1
            value |= (byte & 127) << (7 * i)
            if byte < 128:
                return value
        return refuse("The proof holds a number that is too long.")

    cdef int number(self) except -1 nogil:
        return <int>self.whole(4)

    cdef int read_signed(self, double* out, int count, double step) except -1 nogil:
        cdef long long value
        cdef int i
        for i in range(count):
            value = self.whole(8)
            out[i] = step * ((value >> 1) ^ -(value & 1))
        return 0

    cdef int read_floats(self, double* out, int count, int size) except -1 nogil:
        cdef uint64_t bits
        cdef uint32_t half
        cdef float single
        cdef int i, byte
        if self.length - self.position < <Py_ssize_t>count * size:
            return refuse("The proof ends before its leaves cover every subset.")
        for i in range(count):
            bits = 0
            for byte in range(size):
                bits |= <uint64_t>self.data[self.position + byte] << (8 * byte)
            self.position += size
            if size == 8:
                memcpy(out + i, &bits, 8)
            else:
                half = <uint32_t>bits
                memcpy(&single, &half, 4)
                out[i] = single
            if not isfinite(out[i]):
                return refuse("A witness in the proof is not finite.")
        return 0

    cdef int read_columns(self, int* out, int least, int most) except -1 nogil:
        """None may have been named since `n_lists` last grew. Returns how many there are."""
        cdef int count = self.number(), column, i
        if not least <= count <= most:
            return refuse("A witness in the proof has an empty list of columns, or too many.")
        for i in range(count):
            column = self.number()
            if column >= self.n_columns or self.listed_in[column] == self.n_lists:
                return refuse("A witness names columns twice, or ones that do not exist.")
            out[i], self.listed_in[column] = column, self.n_lists
        return count

    cdef int read_witness(self, int token, bint is_priced) except -1 nogil:
        self.kind = token
        if token == BLOCK_WITNESS or token == DIRECTION_WITNESS:
            self.read_prices(is_priced)
            return self.read_blocks() if token == BLOCK_WITNESS else self.read_directions()
        if token == SHARED_WITNESS:
            return self.read_shared()
        if token == CONSTRAINED_WITNESS:
            return 0
        return self.read_diagonal(token != RIDGE_WITNESS, token == WEIGHTED_WITNESS)

    cdef int read_diagonal(self, bint has_rho, bint has_weights) except -1 nogil:
        cdef int i
        self.n_lists += 1
        self.count = self.read_columns(self.columns, 0, self.n_columns)
        self.read_floats(self.values, self.count, 4)
        self.read_floats(&self.rho, has_rho, 4)
        for i in range(self.count):
            self.weights[i] = 1
        return self.read_floats(self.weights, self.count if has_weights else 0, 4)

    cdef int read_sparse(self) except -1 nogil:
        """The ridge witness of version 4."""
        self.kind = RIDGE_WITNESS
        self.read_floats(&self.price, 1, 8)
        self.read_floats(&self.spare, 1, 4)
        if self.price < 0 or self.spare < 0:
            return refuse("A ridge witness in the proof is malformed: it has a negative number.")
        return self.read_diagonal(False, False)

    cdef int read_shared(self) except -1 nogil:
        """It is spelled out as a weighted diagonal witness, with a column for each target."""
        cdef int n_targets = self.number(), has_weights = self.number(), i, target, place
        cdef double length
        if n_targets == 0 or self.n_columns % n_targets or has_weights > 1:
            return refuse("A shared witness in the proof is malformed.")
        self.read_diagonal(True, has_weights)
        for i in range(self.count):
            if self.columns[i] % n_targets:  # The others are distinct, so their copies are too.
                return refuse("A shared witness in the proof is malformed.")
        self.read_signed(self.directions, self.count * n_targets, 1)
        for i in range(self.count - 1, -1, -1):  # From the end, as it is done in place.
            length = 0
            for target in range(n_targets):
                length += self.directions[i * n_targets + target] ** 2
            length = max(sqrt(length), 1)
            for target in range(n_targets - 1, -1, -1):
                place = i * n_targets + target
                self.columns[place], self.values[place] = self.columns[i] + target, self.values[i]
                self.weights[place] = self.weights[i] * self.directions[place] / length
        self.count *= n_targets
        return 0

    cdef int read_prices(self, bint is_priced) except -1 nogil:
        """And the near-dependencies before them."""
        self.near_start = self.position
        cdef int n_near = self.number()
        if n_near > self.n_columns:
            return refuse("A witness in the proof is malformed.")
        for _ in range(n_near):
            self.n_lists += 1
            self.read_columns(self.columns, 1, self.n_columns)
        self.near_end = self.position
        self.read_floats(&self.price, 1, 8)
        self.surcharge = 0
        self.read_floats(&self.surcharge, is_priced, 4)
        if self.price < 0 or self.surcharge < 0:
            return refuse("A witness in the proof is malformed: it has a negative price.")
        self.n_lists += 1
        self.count = 0
        return 0

    cdef int read_directions(self) except -1 nogil:
        cdef Direction* direction
        cdef int i, width
        self.n_directions = self.number()
        if not 1 <= self.n_directions <= self.n_columns:
            return refuse("A direction witness in the proof is malformed.")
        for i in range(self.n_directions):
            direction = self.unit_directions + i
            width = self.read_columns(self.columns + self.count, 1, self.n_columns - self.count)
            direction.first, direction.n_axes = self.count, self.number()
            direction.n_pivots = width - direction.n_axes
            if direction.n_pivots < 0:
                return refuse("A direction witness in the proof is malformed.")
            if direction.n_axes:
                direction.weight = self.whole(5)
                self.read_signed(self.values + self.count, direction.n_axes,
                                 ldexp(1, -<int>self.whole(1)))
            self.count += width
        return 0

    cdef int read_blocks(self) except -1 nogil:
        cdef int has_shares = self.number(), b
        self.n_blocks = self.number()
        if has_shares > 1 or not 1 <= self.n_blocks <= min(self.n_columns, MOST_BLOCKS):
            return refuse("A block witness in the proof is malformed.")
        for b in range(self.n_blocks):
            self.read_block(self.blocks + b, has_shares)
        return 0

    cdef int read_block(self, Block* block, bint has_shares) except -1 nogil:
        cdef int i
        memset(block, 0, sizeof(Block))
        block.width = self.read_columns(block.columns, 1, WIDEST)
        memcpy(self.columns + self.count, block.columns, block.width * sizeof(int))
        self.count += block.width
        block.rank = self.number()
        block.n_pivots = self.number()
        block.dependent = self.number()
        if block.rank + block.n_pivots > block.width or block.dependent >> block.rank:
            return refuse("A block in the proof is malformed.")
        for i in range(block.rank):
            self.read_signed(block.triangle[i], i + 1, ldexp(1, -<int>self.whole(1)))
        self.read_signed(block.s, block.rank, sqrt(self.price) / S_STEPS)
        self.read_floats(block.shares, block.width if has_shares else 0, 4)
        for i in range(block.width):
            block.shares[i] = fabs(block.shares[i]) if has_shares else 1
        return 0

    def near_dependencies(self):
        """Those of the block witness, each as a column and its parts."""
        cdef Reader again = Reader(self.proof[self.near_start : self.near_end], 0)
        lists = [[again.number() for _ in range(again.number())] for _ in range(again.number())]
        return tuple((columns[0], tuple(columns[1:])) for columns in lists)
