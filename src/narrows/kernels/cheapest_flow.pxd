# What one direction of an edge offers now: `room` more units at `cost` each.
cdef struct Offer:
    long long room
    long long cost

cdef struct Vertex:
    int parent  # The slot of its own arc towards its parent; or ROOT, or ORPHAN.
    int depth
    unsigned int checked  # The clock when its way to a root was last seen to be whole, and `depth` measured.
    int next_active  # -1 if it is not active; itself if it is the last.
