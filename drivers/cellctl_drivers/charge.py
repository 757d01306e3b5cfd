"""Charge and energy from every current frame, with the sensor's own counter to bridge gaps."""

from cellctl.regulations import BRIEF_GAP_S

FRAME_PERIOD_S = 0.02
COUNTER_STATES = 16
BRIDGE_FROM_S = 0.1  # below this, a straight line is better than a counter in whole ampere-seconds
BRIDGE_WAIT_S = 0.5
STAMP_CHECK_S = 5.0
# The voltage in a gap is unknown by a few per cent. Above this, a counter in whole watt-hours does better.
ENERGY_COUNTER_FROM_WH = 20.0


class BridgedTotals:
    """The totals of charge and energy, and the bridging of gaps, that any source of current frames shares."""

    def __init__(self) -> None:
        self.current_a = 0.0
        self.voltage_v: float | None = None
        self.charge_as = 0.0
        self.energy_ws = 0.0
        self.lost_frames = 0
        self.unbridged_s = 0.0
        self.open_gap_s = 0.0  # crossed with a straight line, until the counter says better
        self._waited_s = self._elapsed_s = 0.0
        self._stamp_check: tuple[float, float] | None = None
        self._stamp_s: float | None = None  # of the latest current
        self._anchor: tuple[float, float] | None = None  # the sensor's counter and our integral at one moment
        self._energy_anchor: tuple[float, float] | None = None
        self._bridged = False

    def add_counter(self, counter_as: float, stamp_s: float) -> None:
        if self._stamp_s is None or abs(stamp_s - self._stamp_s) > BRIDGE_FROM_S:
            return  # our integral is not of this moment
        if self.open_gap_s:
            # A counter that is nearer to zero than to where it stood may have restarted unseen.
            if self._anchor and abs(counter_as - self._anchor[0]) <= abs(counter_as) + 2:
                self._add(self._anchor[1] + counter_as - self._anchor[0] - self.charge_as)
                self.open_gap_s, self._bridged = 0.0, True
            else:
                self._give_up_bridging()
        self._anchor = (counter_as, self.charge_as)

    def add_energy_counter(self, counter_wh: float, stamp_s: float) -> None:
        if self.open_gap_s or self._stamp_s is None or abs(stamp_s - self._stamp_s) > BRIDGE_FROM_S:
            return
        if self._bridged and self._energy_anchor:
            counted_wh = counter_wh - self._energy_anchor[0]
            if abs(counted_wh) > ENERGY_COUNTER_FROM_WH:
                self.energy_ws = self._energy_anchor[1] + 3600 * counted_wh
        self._energy_anchor, self._bridged = (counter_wh, self.energy_ws), False

    def check_stamps(self, now_s: float) -> None:
        """Count as a gap the time that the frames' stamps leave out. Call it just after a frame.

        Stamps that stand still would give no charge and show no gap.
        """
        from_s, elapsed_s = self._stamp_check = self._stamp_check or (now_s, self._elapsed_s)
        if now_s - from_s >= STAMP_CHECK_S:
            missing_s = now_s - from_s - (self._elapsed_s - elapsed_s)
            self.unbridged_s += missing_s if missing_s > BRIEF_GAP_S else 0
            self._stamp_check = (now_s, self._elapsed_s)

    def sensor_restarted(self) -> None:
        self._anchor = self._energy_anchor = None

    def _add(self, charge_as: float) -> None:
        self.charge_as += charge_as
        self.energy_ws += charge_as * (self.voltage_v or 0)

    def _note_gap(self, step_s: float) -> None:
        if step_s > BRIDGE_FROM_S:
            self.open_gap_s += step_s
            self._waited_s = 0.0
        elif self.open_gap_s:
            self._waited_s += step_s
            if self._waited_s > BRIDGE_WAIT_S:
                self._give_up_bridging()

    def _give_up_bridging(self) -> None:
        if self.open_gap_s > BRIEF_GAP_S:
            self.unbridged_s += self.open_gap_s
        self.open_gap_s, self._anchor, self._energy_anchor = 0.0, None, None


class ChargeIntegrator(BridgedTotals):
    """Integrates frames that come every 20 ms and count themselves."""

    def __init__(self) -> None:
        super().__init__()
        self._last: tuple[float, float, int] | None = None  # time stamp, arrival, frame count

    def add_current(self, current_a: float, stamp_s: float, arrival_s: float, count: int) -> None:
        if self._last:
            step_s = stamp_s - self._last[0]
            frames = (count - self._last[2]) % COUNTER_STATES
            if frames == 0 and abs(step_s) < FRAME_PERIOD_S:
                return  # the same frame twice
            frames = frames or COUNTER_STATES
            waited_s = arrival_s - self._last[1]
            if not 0 <= step_s <= waited_s + 1:
                # Interfaces stamp frames with the wall clock, and that has stepped.
                step_s = waited_s if waited_s > COUNTER_STATES * FRAME_PERIOD_S else frames * FRAME_PERIOD_S
            laps = max(0, round((step_s / FRAME_PERIOD_S - frames) / COUNTER_STATES))
            self.lost_frames += frames - 1 + laps * COUNTER_STATES
            self._add((self.current_a + current_a) / 2 * step_s)
            self._elapsed_s += step_s
            self._note_gap(step_s)
        self.current_a, self._stamp_s, self._last = current_a, stamp_s, (stamp_s, arrival_s, count)
