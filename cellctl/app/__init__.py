"""The use cases. Each returns a value and prints nothing. No other package knows that simulators exist."""

from collections.abc import Callable

# Takes a line of progress, or a remark on how the input was read.
Tell = Callable[[str], None]
