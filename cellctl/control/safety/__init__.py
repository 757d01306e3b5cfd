"""Supervision and the safe state."""
