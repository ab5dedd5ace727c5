# The point of a street that is nearest to a place: how far along it is, out of WHOLE, and the metres to it.
cdef struct Foot:
    int street
    int at
    double lon
    double lat
    double distance
