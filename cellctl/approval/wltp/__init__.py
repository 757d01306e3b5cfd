"""Approval values under the WLTP."""
