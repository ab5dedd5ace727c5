cimport cython
from libcpp.vector cimport vector
from narrows.kernels.adjacency cimport Adjacency
from narrows.kernels.stopping cimport StopCondition

# The mask is -1, or 0 if one value holds for all arcs.
cdef struct PerArc:
    long long* values
    int mask

# A level of at most `most` may take an arc, and becomes max(level + add, floor). It must finish at `end` or below.
cdef struct Plain:
    PerArc add
    PerArc floor
    PerArc most
    long long start
    long long end
    long long* highest  # For each node, the highest level that can still finish; or NULL.
    double weight  # In a Lagrangian relaxation.
    int criterion
    bint counts  # Whether it is part of its criterion's total, and not only a lower bound on a program's level.
    bint rises

# In the order of OPS.
cdef enum:
    LEVEL, VALUE, ADD, MAX, MIN, CHOOSE, CAP, STORE

cdef struct Instruction:
    int op
    int level
    long long* values

# Levels that are updated together. The first is part of its criterion's total.
cdef struct Program:
    int first_instruction
    int end_instruction
    int first_start
    int width
    int criterion


@cython.final
cdef class Resources:
    cdef list keep_alive
    cdef Adjacency backward
    cdef long long* gates
    cdef int target
    cdef StopCondition stopping
    cdef vector[Plain] plains
    cdef vector[Program] programs
    cdef vector[Instruction] instructions
    cdef vector[cython.longlong] starts
    cdef vector[cython.longlong] uppers
    cdef vector[char] is_active
    cdef vector[char] is_broken
    cdef vector[int] carried_plains
    cdef vector[int] carried_programs
    cdef vector[cython.longlong] stack
    cdef vector[cython.longlong] totals
    cdef vector[cython.longlong] scratch
    cdef bint is_backward
    cdef int width

    cdef PerArc per_arc(self, object values) except *
    cdef int carry(self, bint is_backward, bint takes_all) except -1
    cdef int tighten(self, int place) except -1
    cdef void begin(self, long long* levels) noexcept nogil
    cdef bint extend(self, long long* before, long long* after, int arc, int head) noexcept nogil
    cdef bint run(self, Program* program, long long* before, long long* after, int arc) noexcept nogil
    cdef long long rising(self, long long* levels) noexcept nogil
    cdef double excess(self, long long* levels) noexcept nogil
    cdef long long finish(self, long long* levels) noexcept nogil
    cdef long long judge(self, int* arcs, int length) noexcept nogil
    cdef void activate_broken(self) noexcept nogil


cdef inline long long at(PerArc array, int arc) noexcept nogil:
    return array.values[arc & array.mask]


# A total that leaves the range is lowered: to the top of the range, or to its bottom, which stands for minus infinity.
cdef inline long long plus(long long one, long long other) noexcept nogil:
    cdef long long top = 1LL << 61
    return -top if one <= -top or other <= -top else max(min(one + other, top), -top)
