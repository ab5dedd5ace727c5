cimport cython
from narrows.kernels.adjacency cimport Adjacency
from narrows.kernels.workspace cimport LowerBound, Workspace


@cython.final
cdef class Tree:
    cdef Adjacency graph
    cdef Workspace workspace
    cdef readonly LowerBound bound
