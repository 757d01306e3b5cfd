"""The use cases. Each returns a value and prints nothing. No other package knows that simulators exist."""
