cimport cython
from narrows.kernels.adjacency cimport Adjacency
from narrows.kernels.queue cimport Queue
from narrows.kernels.workspace cimport LowerBound, Workspace


@cython.final
cdef class Tree:
    cdef Adjacency graph
    cdef Workspace workspace
    cdef readonly LowerBound bound

    cdef void forget_unsettled(self, Queue queue, long long* ahead) noexcept nogil
