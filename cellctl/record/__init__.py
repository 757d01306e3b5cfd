"""Writing, reading, verifying and exporting a run."""
