cimport cython

cdef struct Step:
    int node
    int slot


@cython.final
@cython.no_gc
cdef class Pool:
    cdef int node_count
    cdef long long blank
    cdef readonly list spare


@cython.final
@cython.no_gc
cdef class Workspace:
    cdef Pool pool
    cdef object block
    cdef long long* value
    cdef Step* step
    cdef int* listed
    cdef int count
    cdef bint lists_all


cdef class LowerBound:
    cdef Workspace workspace
    cdef long long* total

    cdef long long fill(self, int node) except -1 nogil


cdef int require(bint condition, str broken) except -1
cdef long long* longs(long long[::1] array) noexcept
cdef int* ints(int[::1] array) noexcept
