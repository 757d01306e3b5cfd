"""What every layer speaks of: the vehicle, the hand-off, the result, gases and procedure types."""
