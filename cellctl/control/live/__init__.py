"""The live feed, which only shows."""
