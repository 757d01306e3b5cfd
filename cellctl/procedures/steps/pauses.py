"""The vehicle at rest and switched off between two cycles: a break, or a soak (Sub-Annex 8, 3.2.4.3.2, 3.4.4)."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from cellctl.control.cycles import follow_with, show_cycle
from cellctl.control.run import Run
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle
from cellctl.procedures.steps.batteries import Totals, change_wh, counted_change_wh, totals
from cellctl.procedures.steps.driving import start_signal
from cellctl.procedures.steps.parking import park
from cellctl.record import facts
from cellctl.regulations.electrified_rules import cite
from cellctl.regulations.house_limits import RESTING_W, RESTING_WH, UNCOUNTED_WH
from cellctl.results.electrified.interruptions import INTERRUPTION

WARNING_S = 120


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

    @property
    def _resting_wh(self) -> float:
        return max(RESTING_WH, RESTING_W * self.taken_s / 3600)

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
        run, most_wh = self._run, self._resting_wh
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


class Gap(Pause):
    """A break that began as a range test was interrupted. What the batteries give in it is counted."""

    def __init__(self, run: Run, limit_s: float | None, since_tick: int, limit_may_grow: bool) -> None:
        super().__init__(run, limit_s, (since_tick, totals(run)), limit_may_grow)

    def _judge_batteries(self) -> None:
        """Show a charge since the restart at once. The result judges the whole gap."""
        if change_wh(self._run, self._totals) > self._resting_wh:
            self._run.show_void("The vehicle was charged in the interruption", INTERRUPTION)


class Breaks:
    """The driver's breaks, within one budget for the whole test (Table A8/4)."""

    def __init__(self, run: Run, budget_s: float | None, count: float = math.inf, may_grow: bool = False) -> None:
        self._run, self._budget_s, self._count = run, budget_s, count
        self._taken_s, self._may_grow = 0, may_grow
        self._interrupted_tick: int | None = None

    def take_over(self, taken_s: Sequence[float], since_tick: int) -> None:
        """Count an interrupted test's breaks, and have the next cycle wait for the one that began at this tick."""
        self._taken_s, self._count = math.ceil(sum(taken_s)), self._count - len(taken_s)
        self._interrupted_tick = since_tick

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
        """Start the next cycle: at once, or after the break that was asked for or that an interruption began."""
        run = self._run
        if self._interrupted_tick is not None:
            pause: Pause = Gap(run, self._left_s, self._interrupted_tick, self._may_grow)
            left = "" if self._left_s is None else f", and {max(self._left_s - pause.taken_s, 0):.0f} s are left"
            run.event("warning", f"The interruption counts as a break. It has taken {pause.taken_s:.0f} s{left}")
            self._interrupted_tick = None
        elif run.break_asked:
            pause = Pause(run, self._left_s, limit_may_grow=self._may_grow)
        else:
            return follow_with(run, cycle)
        run.begin_break()
        with pause.counting_down():
            await pause.switch_off()
            show_cycle(run, cycle)
            await start_signal(run)
        self._taken_s += math.ceil(pause.taken_s)
        self._count -= 1
        self.offer()
