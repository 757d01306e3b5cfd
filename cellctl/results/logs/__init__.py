"""A verdict on any lab's log of a drive."""
