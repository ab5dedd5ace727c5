"""The graph that is searched: turns and zones built in once, and a trip's ends and stops laid over it."""
