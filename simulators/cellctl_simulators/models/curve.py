"""A piecewise linear curve, quick to read one point at a time."""

from bisect import bisect_right
from collections.abc import Iterable


class Curve:
    """A curve through points. It is level beyond its ends, and zero if it has no points."""

    def __init__(self, xs: Iterable[float], ys: Iterable[float]) -> None:
        self.xs = [float(x) for x in xs] or [0.0]
        self.ys = [float(y) for y in ys] or [0.0]

    def at(self, x: float) -> float:
        xs, ys = self.xs, self.ys
        if x <= xs[0]:
            return ys[0]
        if x >= xs[-1]:
            return ys[-1]
        i = bisect_right(xs, x)
        return ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / (xs[i] - xs[i - 1])
