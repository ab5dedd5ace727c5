cimport cython
from narrows.kernels.adjacency cimport Adjacency
from narrows.kernels.workspace cimport Workspace


@cython.final
cdef class Descent:
    cdef object keep_alive
    cdef int* split
    cdef Workspace above
    cdef Adjacency downward

    cdef void aim(self, int target) noexcept nogil
