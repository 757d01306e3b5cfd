"""Working one output at a time, and restoring it."""
