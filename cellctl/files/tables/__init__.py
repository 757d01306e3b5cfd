"""The one reader for every table that users bring."""
