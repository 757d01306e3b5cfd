"""The WLTP's calculations."""
