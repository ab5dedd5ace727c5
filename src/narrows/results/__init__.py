"""The public result classes. Each wraps a record, and imports an output only when it is shown."""
