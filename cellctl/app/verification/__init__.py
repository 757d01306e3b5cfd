"""Comparing a run's stored files with what follows from its record."""
