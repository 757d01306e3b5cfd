"""Writing and reading a run's record."""
