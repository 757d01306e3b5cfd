"""How a figure came about, recorded from the calculation as it runs."""
