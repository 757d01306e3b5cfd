"""From a test's corrected CO2 to its final figures: the vehicle's factors, the emission limits and rounding."""
