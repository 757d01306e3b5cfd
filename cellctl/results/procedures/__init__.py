"""The evaluators that the families of regulations share, and the choice between those that differ."""
