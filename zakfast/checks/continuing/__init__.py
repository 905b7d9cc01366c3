"""A run continues an earlier one under other equations than its user may expect."""
