"""The records will not hold what their user expects."""
