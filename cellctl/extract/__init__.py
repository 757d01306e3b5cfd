"""From a record to its hand-off, and to what it leaves of the vehicle's history."""
