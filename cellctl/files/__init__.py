"""Reading what users bring: TOML, JSON and tables."""
