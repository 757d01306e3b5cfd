"""The checks that make a test valid, void or unverified."""
