"""The rules of a trip, one to a file. Each is a ``trip.Rule``."""
