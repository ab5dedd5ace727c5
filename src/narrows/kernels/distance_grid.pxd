# One end, the way from there to the other, and 1 over the squared length; or 0 for a single point.
cdef struct Segment:
    double x
    double y
    double run
    double rise
    double inverse_square
