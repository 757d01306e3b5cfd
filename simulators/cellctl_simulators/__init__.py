"""A simulated cell: physics models behind servers that speak each device's protocol."""
