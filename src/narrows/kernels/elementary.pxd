# An open arc in the direction of one pass, with what it does to the level that orders the labels.
cdef struct Move:
    long long cost
    long long add
    long long floor
    long long most

# What follows a label in memory. Its other levels and then its memory follow in turn. From `cost` on, that is a *row*.
cdef struct State:
    long long level
    long long hops
    long long cost
