"""A file for each kind of query, from a request to its record."""
