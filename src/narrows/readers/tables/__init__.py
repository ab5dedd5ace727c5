"""Tables: CSV and its relatives, Parquet and xlsx."""
