# An arc or a shortcut, on the lists of both its ends. Index 0 is for its tail's list, and 1 for its head's.
cdef struct Link:
    int end[2]
    int next[2]

# Two links through the node in hand.
cdef struct Pair:
    int before
    int after
