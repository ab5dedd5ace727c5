cimport cython
from narrows.kernels.workspace cimport Workspace


@cython.final
cdef class Descent:
    cdef object keep_alive
    cdef int* split
    cdef Workspace above
