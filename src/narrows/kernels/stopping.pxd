cimport cython


@cython.final
cdef class StopCondition:
    cdef double deadline
    cdef double next_signal_check
    cdef long long credit
    cdef long long memory_left
    cdef object cancel

    cdef int tick(self, long long work) except -1 nogil
    cdef int look_up(self) except -1 nogil
    cdef int charge(self, long long size) except -1 nogil


@cython.final
cdef class Block:
    cdef void* data
    cdef long long bytes
    cdef long long capacity
    cdef long long item_size
    cdef StopCondition stopping

    cdef int grow(self) except -1 nogil
