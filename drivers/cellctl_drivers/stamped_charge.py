"""Charge and energy from a source of which only the frames' time stamps tell the rate and the gaps."""

from collections import deque
from statistics import median

from cellctl.regulations import BRIEF_GAP_S
from cellctl.regulations.calibration import CURRENT_RATE_HZ
from cellctl_drivers.charge import BRIDGE_FROM_S, ENERGY_COUNTER_FROM_WH, BridgedTotals

RATE_WINDOW_S, RATE_TOLERANCE = 2.0, 0.01  # the tolerance is for the stamps' jitter
LATE = 1.5  # of a period
GAPS_COUNT_TOGETHER_S = 60.0
COUNTER_AGREES_WITHIN = 0.02


class StampedIntegrator(BridgedTotals):
    def __init__(self, with_voltage: bool, counter_step_as: float) -> None:
        super().__init__()
        self.slow_hz: float | None = None  # the latest rate, while it is too low
        self.counter_agrees = True
        self._with_voltage, self._counter_step_as = with_voltage, counter_step_as
        self._earliest_s = self._power_w = self._voltage_age_s = self._throughput_as = 0.0
        self._peak_a = 0.0
        self._period_s: float | None = None
        self._steps_s: list[float] = []
        self._window_s = self._longest_s = 0.0
        self._guessed: deque[tuple[float, float]] = deque()  # when, and for how long
        self._counter_from: tuple[float, float] | None = None  # its lead over our integral, and the throughput then

    def add_voltage(self, voltage_v: float) -> None:
        self.voltage_v, self._voltage_age_s = voltage_v, 0.0

    def add_current(self, current_a: float, stamp_s: float, earliest_s: float, now_s: float) -> None:
        power_w = current_a * (self.voltage_v or 0)
        if self._stamp_s is not None:
            step_s, longest_s = stamp_s - self._stamp_s, now_s - self._earliest_s
            if not 0 <= step_s <= longest_s + 1:  # the interface's clock has stepped
                step_s = max(earliest_s - self._earliest_s, self._period_s or 0)
            self.charge_as += (self.current_a + current_a) / 2 * step_s
            self.energy_ws += (self._power_w + power_w) / 2 * step_s
            self._throughput_as += abs(current_a) * step_s
            self._elapsed_s += step_s
            self._peak_a = max(self._peak_a, abs(current_a))
            self._note_gap(step_s)
            self._note_rate(step_s)
            self._note_voltage(step_s)
        self.current_a, self._power_w, self._stamp_s, self._earliest_s = current_a, power_w, stamp_s, earliest_s

    def add_counter(self, counter_as: float, stamp_s: float) -> None:
        """Take the sensor's counter, which bridges gaps only while it has followed the current between them."""
        if self.open_gap_s:
            self._counter_from = None
        elif self._stamp_s is not None and abs(stamp_s - self._stamp_s) <= BRIDGE_FROM_S:
            lead_as = counter_as - self.charge_as
            first_as, throughput_as = self._counter_from = self._counter_from or (lead_as, self._throughput_as)
            allowed_as = COUNTER_AGREES_WITHIN * (self._throughput_as - throughput_as) + 2 * self._counter_step_as + 1
            self.counter_agrees &= abs(lead_as - first_as) <= allowed_as + 2 * BRIDGE_FROM_S * self._peak_a
        if not self.counter_agrees:
            return
        gap_s, before_as, self._bridged = self.open_gap_s, self._anchor[0] if self._anchor else counter_as, False
        super().add_counter(counter_as, stamp_s)
        energy_wh = abs(counter_as - before_as) * (self.voltage_v or 0) / 3600
        if self._bridged and gap_s > BRIEF_GAP_S and energy_wh > ENERGY_COUNTER_FROM_WH:
            self.unbridged_s += gap_s  # the charge is known, but not the voltage at which it flowed

    def _note_voltage(self, step_s: float) -> None:
        if self._with_voltage and step_s <= BRIDGE_FROM_S:
            before_s, self._voltage_age_s = self._voltage_age_s, self._voltage_age_s + step_s
            if self._voltage_age_s > BRIEF_GAP_S:
                self.unbridged_s += step_s if before_s > BRIEF_GAP_S else self._voltage_age_s

    def _note_rate(self, step_s: float) -> None:
        """Count lost frames, and judge the frames' rate over a window.

        Each window leaves out its longest step: one silence is a gap, not a low rate.
        """
        if self._period_s and step_s > LATE * self._period_s:
            self.lost_frames += round(step_s / self._period_s) - 1
        self._steps_s.append(step_s)
        self._window_s, self._longest_s = self._window_s + step_s, max(self._longest_s, step_s)
        if (span_s := self._window_s - self._longest_s) < RATE_WINDOW_S:
            return
        steps_s = sorted(self._steps_s)[:-1]
        rate_hz, late_s = (
            len(steps_s) / span_s,
            [interval_s for interval_s in steps_s if interval_s > LATE / CURRENT_RATE_HZ],
        )
        if sum(late_s) > span_s / 2:  # frames that are stamped in bursts count as one
            rate_hz = len(late_s) / sum(late_s)
        self.slow_hz = rate_hz if rate_hz < CURRENT_RATE_HZ * (1 - RATE_TOLERANCE) else None
        if self.slow_hz:
            self.unbridged_s += self._window_s
            self.open_gap_s, self._anchor = 0.0, None
        self._period_s, self._steps_s, self._window_s, self._longest_s = median(steps_s), [], 0.0, 0.0

    def _give_up_bridging(self) -> None:
        """Leave the open gap unbridged. Brief gaps that follow each other add up to a long one."""
        self._guessed.append((self._elapsed_s, self.open_gap_s))
        while self._guessed[0][0] < self._elapsed_s - GAPS_COUNT_TOGETHER_S:
            self._guessed.popleft()
        if (total_s := sum(gap_s for _, gap_s in self._guessed)) > BRIEF_GAP_S:
            self.open_gap_s = total_s
            self._guessed.clear()
        self._counter_from = None
        super()._give_up_bridging()
