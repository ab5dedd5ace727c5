cimport cython
from libcpp.vector cimport vector
from narrows.kernels.adjacency cimport Adjacency


@cython.final
cdef class HierarchySide:
    cdef Adjacency graph
    cdef object keep_alive
    cdef long long* cost
    cdef vector[int] place
    cdef vector[int] nodes
    cdef vector[int] first
    cdef vector[int] head
    cdef vector[cython.longlong] summit_cost
