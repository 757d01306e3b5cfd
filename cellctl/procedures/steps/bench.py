"""Working the analysers: settled readings, zero and span (Sub-Annex 6, 1.2.9.1.8 and 1.2.14)."""

import asyncio
import math
from collections import deque
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from statistics import median
from typing import Literal

from cellctl.control.clock import now_s
from cellctl.control.run import Run
from cellctl.devices import AnalyserRange, DeviceError, Gas, GasInput
from cellctl.errors import NotReadyError
from cellctl.files.cell import required_device
from cellctl.model.evidence import AnalyserCheck
from cellctl.record import facts
from cellctl.regulations import house_limits
from cellctl.results.checks.gases import drifts_pct
from cellctl.results.formulas.consumption import fuel_of

Ranges = Mapping[Gas, AnalyserRange]
Readings = dict[Gas, float | None]

SETTLED_READINGS = 10  # 2 s
SETTLE_LIMIT_S = 30.0
# The bags keep for minutes, so a bench that hesitates is worth waiting for.
PATIENCE_S = 60.0
ATTEMPTS = 3


def _holds(used: AnalyserRange, zero_ppm: float, span_ppm: float, share: float) -> bool:
    """Return whether the zero and the span are both within this share of what they should be."""
    return abs(zero_ppm) <= share * used.end_ppm and abs(span_ppm / used.span_gas_ppm - 1) <= share


class Bench:
    """The analysers of one run, with the ranges that they are on and when each was calibrated."""

    def __init__(self, run: Run) -> None:
        self._run, self._analyser, self._settings = run, run.cell.analyser, required_device(run.cell.file.analyser)
        self._driver = self._analyser.driver
        self._ranges: dict[Gas, AnalyserRange] = {}
        self._calibrated_s: dict[tuple[str, Gas, float], float] = {}

    @property
    def widest_ranges(self) -> Ranges:
        return {gas: ranges[-1] for gas, ranges in self._driver.ranges.items()}

    @property
    def continuous_ranges(self) -> Ranges:
        """The ranges for the tunnel: the widest, but for the heated FID's.

        On the widest range, the drift that is allowed would swamp a diesel's few ppm of hydrocarbons.
        """
        wanted_ppm = self._settings.heated_fid_range_ppmc
        if wanted_ppm is None or not self.integrates_thc:
            return self.widest_ranges
        ranges = self._driver.ranges["thc"]
        return {**self.widest_ranges, "thc": next((fid for fid in ranges if fid.end_ppm >= wanted_ppm), ranges[-1])}

    @property
    def integrates_thc(self) -> bool:
        """Whether hydrocarbons are integrated from the heated FID, as for a diesel (Sub-Annex 7, 3.2.2)."""
        fuel = fuel_of(self._run.job.vehicle, self._run.job.edition)
        return bool(fuel and fuel.compression_ignition)

    def close_when_done(self) -> None:
        """Make closing the gas valves a step of the safe state."""

        async def close() -> None:
            await self._analyser.command("close its gas valves", partial(self._open, "standby"))

        self._run.safe_state.register("analyser", close, PATIENCE_S)

    async def select(self, source: GasInput, ranges: Ranges) -> None:
        await self._command(f"select {source} gas", partial(self._open, source))
        for gas, wanted in ranges.items():
            if self._ranges.get(gas) != wanted:
                self._ranges.pop(gas, None)
                await self._command(f"select a {gas} range", partial(self._driver.select_range, gas, wanted.number))
                self._ranges[gas] = wanted

    async def read(self, source: GasInput, ranges: Ranges) -> Readings:
        """Read a gas once it has arrived and settled (1.2.14.2.8), on a bench that is still set as it was told."""
        for _ in range(ATTEMPTS):
            await self.select(source, ranges)
            await asyncio.sleep(self._settings.flush_s)
            readings = await self._settled(ranges)
            if await self._still_on(source, ranges):
                return readings
            self._ranges.clear()
        raise DeviceError(f"analyser: it does not stay on {source} gas and the chosen ranges")

    async def calibrate(self, use: Literal["continuous", "bags"], ranges: Ranges) -> list[AnalyserCheck]:
        """Zero, span, and zero again; repeated if the zero has moved (1.2.14.2.2 to 1.2.14.2.4)."""
        most = self._run.job.edition.zero_recheck_pct / 100
        for _ in range(ATTEMPTS):
            await self._adjust("zero", ranges, self._driver.store_zero)
            await self._adjust("span", ranges, self._driver.store_span)
            span = await self._settled(ranges)
            zero = await self.read("zero", ranges)
            checks = [
                AnalyserCheck(
                    use=use,
                    gas=gas,
                    range_ppm=gas_range.end_ppm,
                    span_gas_ppm=gas_range.span_gas_ppm,
                    zero_before_ppm=zero_ppm,
                    span_before_ppm=span_ppm,
                )
                for gas, gas_range in ranges.items()
                if (zero_ppm := zero[gas]) is not None and (span_ppm := span[gas]) is not None
                if _holds(gas_range, zero_ppm, span_ppm, most)
            ]
            if len(checks) == len(ranges):
                self._calibrated_s |= {(use, check.gas, check.range_ppm): now_s() for check in checks}
                return self._noted(checks)
        failing = ranges.keys() - {check.gas for check in checks}
        raise NotReadyError(f"analyser: {', '.join(sorted(failing))} does not hold its zero and span")

    async def recheck(self, checks: list[AnalyserCheck], ranges: Ranges) -> None:
        """Read the zero and span gases again, with nothing adjusted (1.2.14.1.1 and 1.2.14.2.6)."""
        zero = await self.read("zero", ranges)
        span = await self.read("span", ranges)
        after = [
            check.model_copy(update={"zero_after_ppm": zero[check.gas], "span_after_ppm": span[check.gas]})
            for check in checks
        ]
        for check in self._noted(after):
            if max(drift or 0 for drift in drifts_pct(check)) >= self._run.job.edition.drift_pct:
                self._run.show_void(f"The {check.gas} analyser has drifted past its limit")
            if check.gas == "co2":
                self._judge_drift_rate(check)

    def _judge_drift_rate(self, check: AnalyserCheck) -> None:
        """Void the test if the CO2 analyser drifts too fast.

        Checks that lie only a minute or two apart would let a runaway analyser pass the regulation's limit.
        """
        minutes = (now_s() - self._calibrated_s.get((check.use, check.gas, check.range_ppm), -math.inf)) / 60
        drift_pct = min(drift or 0 for drift in drifts_pct(check))
        if drift_pct > house_limits.CO2_DRIFT_PCT_PER_MIN * max(minutes, 1):
            message = f"The CO2 analyser drifted by {drift_pct:.1f} % of its span gas in {minutes:.1f} minutes"
            self._run.report_finding("drift-rate", "void", message, house_limits.PARAGRAPH)

    def _noted(self, checks: list[AnalyserCheck]) -> list[AnalyserCheck]:
        for check in checks:
            self._run.note(facts.ANALYSER_CHECK, check)
        return checks

    async def _adjust(self, source: GasInput, ranges: Ranges, store: Callable[[Gas], Awaitable[None]]) -> None:
        """Record what a zero or span gas reads as found, and then adjust the analysers to it."""
        self._run.note(facts.BEFORE_ADJUSTING, facts.BeforeAdjusting(source, await self.read(source, ranges)))
        for gas in ranges:
            await self._command(f"store the {source} of {gas}", partial(store, gas))

    async def _settled(self, ranges: Ranges) -> Readings:
        """Wait for steady readings, and return their medians: None for a gas that is unsteady or out of range."""
        windows: dict[Gas, deque[float]] = {gas: deque(maxlen=SETTLED_READINGS) for gas in ranges}
        settled: Readings = dict.fromkeys(ranges)
        end_s = now_s() + SETTLE_LIMIT_S
        while None in settled.values() and now_s() < end_s:
            reading = await self._analyser.next_reading(PATIENCE_S)
            for gas, window in windows.items():
                if (ppm := reading.ppm.get(gas)) is not None:
                    window.append(ppm)
                allowed_ppm = self._settings.settled_pct_of_range / 100 * ranges[gas].end_ppm
                steady = len(window) == SETTLED_READINGS and max(window) - min(window) <= allowed_ppm
                settled[gas] = median(window) if steady else None
        return settled

    async def _still_on(self, source: GasInput, ranges: Ranges) -> bool:
        """Ask the bench whether it is still on this gas and these ranges."""
        answers = []

        async def ask() -> None:
            answers.append(await self._driver.confirm(source, {gas: used.number for gas, used in ranges.items()}))

        await self._analyser.command("tell its state", ask, deadline_s=PATIENCE_S)
        return answers[-1]

    async def _open(self, source: GasInput) -> None:
        await self._driver.take_control()
        await self._driver.select_input(source)

    async def _command(self, what: str, send: Callable[[], Awaitable[None]]) -> None:
        await self._analyser.command(what, send, deadline_s=PATIENCE_S)
