"""Results of the procedures that set or check the cell."""
