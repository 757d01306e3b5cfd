"""Hand-off in, result out. No I/O."""
