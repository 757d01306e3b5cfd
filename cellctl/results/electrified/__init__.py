"""Results for electric, hybrid and fuel-cell vehicles (Sub-Annex 8)."""
