cimport cython
from libcpp.vector cimport vector
from narrows.kernels.stopping cimport StopCondition


@cython.final
cdef class Rows:
    cdef vector[vector[cython.longlong]] fronts
    cdef vector[cython.longlong] forbidden
    cdef int width
    cdef int words
    cdef int size
    cdef bint by_cost_alone
    cdef long long bytes
    cdef StopCondition stopping

    cdef void restart(self, int width, int words, bint by_cost_alone) noexcept nogil
    cdef bint is_within(self, long long* one, long long* other) noexcept nogil
    cdef bint dominate(self, int node, long long* row, long long* in_reach) noexcept nogil
    cdef inline long long cheaper(self, int node, long long cost) noexcept nogil
    cdef int add(self, int node, long long* row) except -1 nogil
