"""The gears while the correction rules work on them. In the rules, `g[j]` is the gear in second `j`, as in the text."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from cellctl.cycles.gears.trace import Trace

# No rule looks further from a second than this.
REACH_S = 8


class Draft:
    """The gear in each second, and the lowest and highest that are possible.

    The lists can be read a little before second 0 and after the last one, where the end values go on.
    """

    def __init__(self, trace: Trace, gear: Sequence[int], lowest: Sequence[int], highest: Sequence[int]) -> None:
        self.trace = trace
        self.gear = _padded(gear)
        self.lowest = _padded(lowest)  # i_min
        self.highest = _padded(highest)  # i_max
        # Where gear 0 means the lever in neutral before a stop, rather than a shift under way
        self.coasting: set[int] = set()

    def gears(self) -> tuple[int, ...]:
        return tuple(self.gear[: len(self.trace.seconds)])

    def shifts(self) -> list[int]:
        """Return the seconds whose gear differs from the one before."""
        g = self.gear
        return [j for j in self.trace.seconds[1:] if g[j] != g[j - 1]]

    def runs(self) -> list[range]:
        """Return the stretches in one gear."""
        runs, start = [], 0
        for _, group in groupby(self.gears()):
            runs.append(range(start, start + len(list(group))))
            start = runs[-1].stop
        return runs

    def put(self, seconds: Iterable[int], gear: int) -> None:
        for j in seconds:
            self.gear[j] = gear

    def lower(self, seconds: Iterable[int]) -> None:
        for j in seconds:
            self.gear[j] -= 1

    def coast(self, seconds: Sequence[int]) -> None:
        self.put(seconds, 0)
        self.coasting.update(seconds)


def _padded(values: Sequence[int]) -> list[int]:
    """Repeat both end values, with the first at the very end, where negative indices find it."""
    return [*values, *[values[-1]] * REACH_S, *[values[0]] * REACH_S]
