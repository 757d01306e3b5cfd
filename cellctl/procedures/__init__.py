"""One file for each procedure, and the steps that they share."""
