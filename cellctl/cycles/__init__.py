"""Speed traces, the tolerance band and the drive indices. No I/O."""
