cimport cython

cdef struct Step:
    int node
    int slot


@cython.final
cdef class Pool:
    cdef int node_count
    cdef long long blank
    cdef readonly list spare


@cython.final
cdef class Workspace:
    cdef Pool pool
    cdef object block
    cdef long long* value
    cdef Step* step
    cdef int* listed
    cdef int count
    cdef bint lists_all

    cdef void clear(self) noexcept nogil


cdef class LowerBound:
    cdef Workspace workspace
    cdef long long* total

    cdef long long fill(self, int node) except -1 nogil
    cdef int aim(self, int target) except -1 nogil


cdef int require(bint condition, str broken) except -1
cdef void* data_of(object array, int item_size) except? NULL
cdef long long* longs(object array) except? NULL
cdef int* ints(object array) except? NULL
