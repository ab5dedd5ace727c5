"""Tables of trips, on threads or a cluster."""
