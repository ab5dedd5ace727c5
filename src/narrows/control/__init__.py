"""When a query stops, and how far it has come."""
