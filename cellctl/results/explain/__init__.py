"""How any figure of a result came about."""
