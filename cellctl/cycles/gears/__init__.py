"""Gear and clutch for each second of a cycle, for a manual gearbox."""
