cimport cython
from libcpp.vector cimport vector
from narrows.kernels.stopping cimport StopCondition


@cython.final
cdef class Cell:
    cdef vector[int] first
    cdef vector[int] head
    cdef vector[int] separator
    cdef int size
    cdef double best_ratio
    cdef vector[int] hops
    cdef vector[int] keys
    cdef vector[int] counts
    cdef vector[int] along_axis
    cdef vector[char] is_sink
    cdef vector[int] before
    cdef vector[int] parent
    cdef vector[int] root
    cdef vector[char] has_path
    cdef vector[int] queue
    cdef StopCondition stopping

    cdef int separate(self, int most_nodes) except -1 nogil
    cdef int count_hops(self, int start, int* hops) noexcept nogil
    cdef int lay_axes(self) except -1 nogil
    cdef int sort_along(self, int first_weight, int second_weight) except -1 nogil
    cdef int cut_across(self, int most_nodes) except -1 nogil
    cdef int add_paths(self, int source_count) except -1 nogil
    cdef void send_along(self, int end) noexcept nogil
    cdef int offer_cut(self, int flow) except -1 nogil
