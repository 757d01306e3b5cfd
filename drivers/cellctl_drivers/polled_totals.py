"""Charge or energy from polled registers. Each `add` returns the seconds for which the total is only a guess."""

import math
from collections import deque

from cellctl.regulations import BRIEF_GAP_S
from cellctl.regulations.calibration import CURRENT_RATE_HZ
from cellctl_drivers.register_map import Signal

RATE_OVER_S = 5.0
COMPARE_OVER_S = 10.0
COUNTER_LAG_S = 1.0  # a counter's register may be this much older than the current's
UNSEEN_AS = 20.0  # that may pass in a peak between two polls


class Pace:
    """Judges whether the polls come often enough to integrate."""

    def __init__(self) -> None:
        self.lost = 0
        self._steps_s: deque[float] = deque()
        self._span_s = 0.0

    @property
    def rate_hz(self) -> float:
        return len(self._steps_s) / self._span_s if self._span_s else math.inf

    def add(self, step_s: float) -> float:
        self.lost += max(math.ceil(step_s * CURRENT_RATE_HZ - 1e-6) - 1, 0)
        self._steps_s.append(step_s)
        self._span_s += step_s
        while self._span_s - self._steps_s[0] >= RATE_OVER_S:
            self._span_s -= self._steps_s.popleft()
        too_slow = self._span_s >= RATE_OVER_S and self.rate_hz < CURRENT_RATE_HZ
        return step_s if too_slow or step_s > BRIEF_GAP_S else 0.0


class IntegratedTotal:
    """A total that is integrated from polls: in Ah with a voltage of 1, and otherwise in Wh."""

    def __init__(self) -> None:
        self.total = self._last = 0.0

    def add(self, step_s: float, current_a: float, voltage_v: float, _counter: float) -> float:
        self.total += (self._last + current_a * voltage_v) / 2 * step_s / 3600
        self._last = current_a * voltage_v
        return 0.0


class CountedTotal:
    """The device's counter, held against the polled current: a reset, a standstill or a wrong sign or scale shows."""

    def __init__(self, signal: Signal) -> None:
        self.total = 0.0
        self._wrap = signal.wrap
        self._step = abs(signal.scale) if signal.wrap else 0.0
        self._last: tuple[float, float] | None = None  # counter and rate
        self._peak = 0.0
        self._begin_comparing()

    def _begin_comparing(self) -> None:
        self._compared_s = self._apart = self._passed = 0.0
        self._earlier_peak, self._peak = self._peak, 0.0

    def add(self, step_s: float, current_a: float, voltage_v: float, counter: float) -> float:
        rate = current_a * voltage_v / 3600
        (before, rate_before), self._last = self._last or (counter, rate), (counter, rate)
        counted = math.remainder(counter - before, self._wrap) if self._wrap else counter - before
        self.total += counted
        resolution = 2 * (self._step or abs(counter) * 1e-6)
        self._peak = max(self._peak, abs(rate))
        if step_s > BRIEF_GAP_S:
            # There is no current to compare with. One that is nearer to zero than to where it stood may have restarted.
            self._begin_comparing()
            return step_s if abs(counted) > abs(counter) + resolution else 0.0
        polled = (rate_before + rate) / 2 * step_s
        self._compared_s += step_s
        self._apart += counted - polled
        self._passed += abs(polled)
        unseen = UNSEEN_AS * abs(voltage_v) / 3600 + COUNTER_LAG_S * max(self._peak, self._earlier_peak)
        doubt_s = self._compared_s if abs(self._apart) > self._passed / 2 + unseen + resolution else 0.0
        if doubt_s or self._compared_s >= COMPARE_OVER_S:
            self._begin_comparing()
        return doubt_s
