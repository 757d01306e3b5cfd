"""The vehicle at rest and switched off between two cycles: a break, or a soak (Sub-Annex 8, 3.2.4.3.2, 3.4.4)."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from cellctl.control.cycles import follow_with, show_cycle
from cellctl.control.run import Run
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle
from cellctl.procedures.steps.batteries import Totals, change_wh, counted_change_wh, totals
from cellctl.procedures.steps.driving import start_signal
from cellctl.procedures.steps.parking import park
from cellctl.record import facts
from cellctl.regulations.electrified_rules import cite

WARNING_S = 120
# More than a sensor's offset or a sleeping car explains, and less than any charger gives.
RESTING_W, RESTING_WH = 300.0, 10.0
UNCOUNTED_WH = 50.0  # more than a driver takes who is slow to switch off


class Pause:
    """One pause between two cycles, with its time limit and the batteries' totals at its start."""

    def __init__(
        self, run: Run, limit_s: float | None, begun: tuple[int, Totals] | None = None, limit_may_grow: bool = False
    ) -> None:
        """Begin a pause. `begun` is the tick and the batteries' totals of a pause that another controller began."""
        self._run, self._limit_s, self._taken_over = run, limit_s, begun is not None
        self._limit_may_grow = limit_may_grow
        self._tick, self._totals = begun or (run.tick, totals(run))
        if begun is None:
            run.note(facts.PAUSE, (self._tick, self._totals))

    @property
    def taken_s(self) -> float:
        return (self._run.tick - self._tick) / SAMPLE_RATE_HZ

    async def switch_off(self) -> None:
        run = self._run
        run.expected.end_drive()
        run.feed.show(phase=None)
        while not run.expected.vehicle_parked:
            await park(run)
        run.expected.release_dyno()
        run.expected.hold_engine_to(False)

    @contextmanager
    def counting_down(self) -> Iterator[None]:
        """Show the time left until the block ends with the next cycle's start, and then judge the batteries."""
        showing = self._run.on_samples(SAMPLE_RATE_HZ, self._show_time_left)
        try:
            yield
        finally:
            showing.cancel()
            self._run.feed.show(break_left_s=None)
        self._judge_batteries()

    async def _show_time_left(self) -> None:
        if self._limit_s is None:
            return
        left_s = math.floor(self._limit_s - self.taken_s)
        self._run.feed.show(break_left_s=max(left_s, 0))
        if left_s == WARNING_S:
            self._run.event("warning", f"The next cycle must start within {WARNING_S} s")
        elif left_s == -1 and self._limit_may_grow:
            self._run.event("warning", "The time for breaks is used up. More voids the test, unless it goes further")
        elif left_s < 0 and not self._limit_may_grow:
            self._run.show_void("The pause between two cycles is too long")

    def _judge_batteries(self) -> None:
        """Report batteries that were charged or used in the pause."""
        run, most_wh = self._run, max(RESTING_WH, RESTING_W * self.taken_s / 3600)
        gained_wh = counted_change_wh(run, self._totals) if self._taken_over else change_wh(run, self._totals)
        if self._taken_over:
            if gained_wh is None or abs(gained_wh) > most_wh:
                run.note(
                    facts.OVERRIDE, "the sensors' own counters do not show the batteries at rest through the restart"
                )
        elif gained_wh and abs(gained_wh) > most_wh:
            what = "charged" if gained_wh > 0 else "not switched off"
            message = f"The batteries changed by {gained_wh:+.0f} Wh in a pause: the vehicle was {what}"
            if gained_wh < -UNCOUNTED_WH:
                run.note(facts.OVERRIDE, f"{-gained_wh:.0f} Wh were used in a pause, and lie in no cycle")
            run.report_finding(
                f"pause-{run.cycle_number}",
                "void" if gained_wh > 0 else "warn",
                message,
                cite(run.job.edition, "pause"),
            )


class Breaks:
    """The driver's breaks, within one budget for the whole test (Table A8/4)."""

    def __init__(self, run: Run, budget_s: float | None, count: float = math.inf, may_grow: bool = False) -> None:
        self._run, self._budget_s, self._count = run, budget_s, count
        self._taken_s, self._may_grow = 0, may_grow

    @property
    def _left_s(self) -> float | None:
        if self._count < 1:
            return 0
        return None if self._budget_s is None else max(self._budget_s - self._taken_s, 0)

    def allow(self, budget_s: float | None) -> None:
        """Change the budget, where it depends on a distance that is still being driven."""
        if budget_s != self._budget_s:
            self._budget_s = budget_s
            self.offer()

    def offer(self) -> None:
        self._run.offer_breaks(self._left_s is None or self._left_s > 0, self._left_s)

    async def go_on_with(self, cycle: Cycle) -> None:
        """Start the next cycle: at once, or after the break that was asked for."""
        run = self._run
        if not run.break_asked:
            return follow_with(run, cycle)
        pause = Pause(run, self._left_s, limit_may_grow=self._may_grow)
        run.begin_break()
        with pause.counting_down():
            await pause.switch_off()
            show_cycle(run, cycle)
            await start_signal(run)
        self._taken_s += math.ceil(pause.taken_s)
        self._count -= 1
        self.offer()
