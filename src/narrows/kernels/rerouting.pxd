cimport cython
from libcpp.utility cimport pair
from libcpp.vector cimport vector

# An amount of one demand, and the slots that it goes along.
ctypedef pair[double, vector[int]] Strand

cdef struct Link:
    double load
    double cost
    double full  # The load up to which its cost stays the same.
    double rate  # Its least price for a unit.
    double whim  # A random factor on its prices, drawn for the move `drawn`.
    long long drawn
