from .account cimport Account
from .data cimport Data
from .memory cimport Memory, Scratch
from .meter cimport Meter


cdef enum:
    FREE = 0
    KEPT = 1
    DROPPED = 2

cdef enum:
    # The largest Gram matrix that is ever factorised. Forming a larger one would overrun a time
    # limit, and FactorNode.gram_error relies on there being none.
    MOST_GRAM_COLUMNS = 2048

# For each free column, a vector whose product is 1 with it and 0 with every other column that is
# not dropped. The first `rank` coordinates are in the space of the rows. The other `nullity`
# stand for null directions, and are huge for a column that the others span.
cdef struct Duals:
    const double* vectors  # by slot, at `stride`
    const double* target  # less the part that the drops have put into the floor
    int stride, rank, nullity
    bint are_relaxed  # they come from Problem.dual, where near-dependencies may be exact
    double error  # in a residual norm that is computed from them


cdef inline double null_noise() noexcept nogil:
    # A dual vector's null part is only rounding, up to this share of the rest.
    return 0.1


cdef inline double least_pivot(const Duals* duals, double length, double noise) noexcept nogil:
    """The shortest null part that may cancel others, for a dual vector of this length in the span.

    Long dual vectors that have cancelled leave null parts up to error / noise, which the checker
    lacks. A pivot with a faint part in a dependency also magnifies the others' rounding.
    A column whose null part is below this, and too long to be rounding, goes unused.
    """
    return max(1e3 * length, max(1e-6 * length, duals.error) / noise)


cdef inline bint is_trusted(const Duals* duals, Data data) noexcept nogil:
    """Past this error in dependent dual vectors, the checker's pivots differ."""
    return not duals.nullity or duals.error - data.near_error <= 1e-5


cdef inline double most_leak() noexcept nogil:
    # The length that a witness's combinations of dual vectors may have in null directions.
    return 0.3


cdef inline double error_with_leak(const Duals* duals, Data data, double leak,
                                   double uncancelled) noexcept nogil:
    """A leak acts like so much more error in the columns. The checker's backward error is half of
    ours, and its own null coordinates may double the leak."""
    return (data.dual_noise + data.backward_error * uncancelled
            + duals.error * (1 + 4 * leak * data.dual_noise / data.backward_error))


cdef inline double relative_margin() noexcept nogil:
    # Pays for turning an error in a column into a deflation of its diagonal entry.
    return 1e-9


cdef inline double gain_weight(double floor, double residual, double threshold) noexcept nogil:
    """The search branches on the largest cost + gain_weight * gain.

    That takes the cost as a share of what may yet be lost, and the gain as a share of what must yet
    be gained.
    """
    return (threshold - floor) / max(residual - threshold, 1e-3 * (threshold - floor) + 1e-300)


cdef inline double widened(double cutoff, double margin) noexcept nogil:
    """The threshold: the loss above which a node's figures prove a norm above the cutoff."""
    return (cutoff + margin) * (cutoff + margin) * (1 + relative_margin())


# Which units are kept, dropped and free, and what that does to the loss. Each subclass is one kind
# of arithmetic. Free columns sit in slots 0 to m - 1, in no order.
cdef class Node:
    cdef char apart[128]  # from another thread's node, which Python may allocate next door
    cdef Data data
    cdef Memory memory
    cdef Scratch scratch
    cdef Meter* meter

    cdef int budget  # how many more units may be kept
    cdef int n_free, m  # free units, and their columns
    cdef int* state  # by unit
    cdef int* free  # the free units, in no order
    cdef int* columns  # by slot
    cdef int* slots  # by column

    # Set by measure(), in squared norms, and valid against widened(cutoff, margin).
    cdef double floor  # at most the loss with every free unit kept
    cdef double residual  # at most the loss with none kept
    cdef double* cost  # by unit: dropping it adds at least this to floor
    cdef double* gain  # by unit: keeping it alone takes at most this from residual
    cdef double margin

    cdef bint has_duals

    # These matter until the account is counting. By free unit:
    cdef Account account
    cdef int* weight  # the least that it adds to the total of any subset here
    cdef int* adds  # and to that of the kept units
    cdef int most_spent  # the kept units' widths
    cdef int n_clear, n_doubtful  # columns of the unit that is being kept, by what they add

    cdef double* block  # scratch for the widest unit
    cdef double* block_vector

    cdef void copy_units(self, Node other) noexcept nogil
    cdef void copy_lists(self, Node other) noexcept nogil
    cdef void open_account(self, const Account* account) noexcept nogil
    cdef void note_pivot(self, double square) noexcept nogil
    cdef void pay(self, int unit) noexcept nogil
    cdef void start_counting(self) noexcept nogil
    cdef double threshold_at(self, int total) noexcept nogil
    cdef bint is_scannable(self) noexcept nogil
    cdef int decide_column(self, int column, bint dropped) except -1 nogil
    cdef void finish_unit(self, int unit, bint dropped) noexcept nogil
    cdef bint has_groups(self) noexcept nogil
    cdef bint has_single_columns(self) noexcept nogil

    cdef int load_root(self, Meter* meter, int budget) except -1 nogil
    cdef int copy(self, Node other, bint will_drop) except -1 nogil
    cdef int keep_slot(self, int slot) except -1 nogil
    cdef void drop_slot(self, int slot) noexcept nogil
    cdef int measure(self) except -1 nogil
    cdef void measure_ranks(self) noexcept nogil
    cdef bint has_inverse(self) noexcept nogil
    cdef double square(self, int slot) noexcept nogil
    cdef double pull(self, int slot) noexcept nogil
    cdef int find_duals(self, Duals* duals, Scratch room) except -1 nogil
