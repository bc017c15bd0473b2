from ..arithmetic.factor_node cimport FactorNode
from .judge cimport Judge


cdef int scan_two(Judge judge, FactorNode node) except -1 nogil
cdef int scan_three(Judge judge, FactorNode node) except -1 nogil
