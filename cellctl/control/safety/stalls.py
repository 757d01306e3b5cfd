"""Tells when the controller itself has stood still, which makes every device look silent."""

import math

from cellctl.control.clock import now_s

SHORTEST_S = 1.0
AFTERMATH_S = 1.0  # in which every device that is sound answers again


class Stalls:
    def __init__(self) -> None:
        self._due_s = math.inf
        self._ended_s, self._length_s = -math.inf, 0.0

    def expect_call(self, due_s: float) -> None:
        """Take note of how late the sampling loop is now, and of when it is next due."""
        self._look()
        self._due_s = due_s

    def _look(self) -> None:
        moment_s = now_s()
        if moment_s - self._ended_s > AFTERMATH_S:
            self._length_s = 0.0
        if (late_s := moment_s - self._due_s) >= SHORTEST_S:
            self._ended_s, self._length_s = moment_s, max(self._length_s, late_s)

    @property
    def length_s(self) -> float:
        """The length of the stall that has just ended, or 0."""
        self._look()
        return self._length_s

    @property
    def recent(self) -> str | None:
        """Describe the stall that has just ended, or return None if none has."""
        if not self.length_s:
            return None
        return f"The controller stalled for {self._length_s:.1f} s: its PC was frozen, asleep or overloaded"
