cdef enum Token:
    COUNT_LEAF, SCAN_LEAF, WITNESS_LEAF, ADDITIVE_LEAF, DROP_FIRST
    DIAGONAL_WITNESS, WEIGHTED_WITNESS, RIDGE_WITNESS, BLOCK_WITNESS, CONSTRAINED_WITNESS
    SHARED_WITNESS, DIRECTION_WITNESS, TOTAL_BRANCH, COUNTING
    RULE_LEAF = 15

cdef enum:
    WIDEST = 12  # columns in a block
    MOST_BLOCKS = 8192

ctypedef double Row[WIDEST]

cdef struct Block:
    int width, rank, n_pivots
    int dependent  # bit i: the pivots apply to row i
    int columns[WIDEST]  # those of the triangle's rows, then the pivots, then any others
    Row triangle[WIDEST]
    Row s, shares

# Of one unit. Its columns, and the axes' values, start at `first`: the axes, and then the pivots.
cdef struct Direction:
    int first, n_axes, n_pivots
    double weight


# Reads tokens, and holds the latest witness. Nothing else touches the bytes of a proof.
cdef class Reader:
    cdef list arrays
    cdef bytes proof
    cdef const unsigned char* data
    cdef readonly Py_ssize_t position, length
    cdef int n_columns
    cdef int* listed_in  # by column: the number of the last list that named it
    cdef int n_lists

    cdef int kind  # the witness's token, or 0 before the first
    cdef int count
    cdef int* columns  # distinct; for a witness with a price, those of all its parts
    cdef double* values
    cdef double* weights
    cdef double* directions  # scratch
    cdef double rho, price, surcharge, spare
    cdef int n_blocks
    cdef Block* blocks
    cdef int n_directions
    cdef Direction* unit_directions
    cdef Py_ssize_t near_start, near_end  # the bytes of the near-dependencies

    cdef long long whole(self, int most_bytes) except -1 nogil
    cdef int number(self) except -1 nogil
    cdef int read_signed(self, double* out, int count, double step) except -1 nogil
    cdef int read_floats(self, double* out, int count, int size) except -1 nogil
    cdef int read_columns(self, int* out, int least, int most) except -1 nogil
    cdef int read_witness(self, int token, bint is_priced) except -1 nogil
    cdef int read_diagonal(self, bint has_rho, bint has_weights) except -1 nogil
    cdef int read_sparse(self) except -1 nogil
    cdef int read_shared(self) except -1 nogil
    cdef int read_prices(self, bint is_priced) except -1 nogil
    cdef int read_directions(self) except -1 nogil
    cdef int read_blocks(self) except -1 nogil
    cdef int read_block(self, Block* block, bint has_shares) except -1 nogil
