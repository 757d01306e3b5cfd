"""The equations that every regulation shares."""
