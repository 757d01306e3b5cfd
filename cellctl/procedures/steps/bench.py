"""Working the analysers: their gas, ranges and mode, and settled readings."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from functools import partial
from statistics import median
from typing import Literal

from cellctl.control import span_gases
from cellctl.control.clock import now_s
from cellctl.control.run import Run
from cellctl.devices import AnalyserRange, DeviceError, Gas, GasInput
from cellctl.errors import InputError
from cellctl.files.cell import required_device
from cellctl.files.register import read_register
from cellctl.model.gases import GASES, NOX, THC
from cellctl.results.formulas.consumption import fuel_of

Ranges = Mapping[Gas, AnalyserRange]
Readings = dict[Gas, float | None]

SETTLED_READINGS = 10  # 2 s
SETTLE_LIMIT_S, NO_VALUE_S = 30.0, 4.0
# The bags keep for minutes, so a bench that hesitates is worth waiting for. One analyser's refusal is not.
PATIENCE_S, ONE_ANALYSER_S = 60.0, 8.0
ATTEMPTS = 3


def sentence(text: str) -> str:
    return text[0].upper() + text[1:]


class Bench:
    """The analysers of one run, with the gas and the ranges that they are on."""

    def __init__(self, run: Run) -> None:
        self._run, self._analyser, self._settings = run, run.cell.analyser, required_device(run.cell.file.analyser)
        self._driver = self._analyser.driver
        self.register = run.job.register
        self._source: GasInput | None = None
        self._selected: dict[Gas, AnalyserRange] = {}
        self._through_converter, self._mode_is_set = True, False
        self._mode_refused: str | None = None
        self._errors: dict[Gas, str] = {}  # that the bench reported during the last reading
        self._unsteady: set[Gas] = set()

    @property
    def ranges(self) -> dict[Gas, list[AnalyserRange]]:
        return span_gases.usable_ranges(self._driver, self.register)

    @property
    def widest_ranges(self) -> Ranges:
        return {gas: ranges[-1] for gas, ranges in self.ranges.items()}

    @property
    def continuous_ranges(self) -> Ranges:
        """The ranges for the tunnel: the widest, but for the heated FID's.

        On the widest range, the drift that is allowed would swamp a diesel's few ppm of hydrocarbons.
        """
        wanted_ppm = self._settings.heated_fid_range_ppmc
        if wanted_ppm is None or not self.integrates_thc:
            return self.widest_ranges
        ranges = self.ranges[THC.name]
        return {**self.widest_ranges, THC.name: next((fid for fid in ranges if fid.end_ppm >= wanted_ppm), ranges[-1])}

    @property
    def integrates_thc(self) -> bool:
        """Whether hydrocarbons are integrated from the heated FID, as for a diesel (Sub-Annex 7, 3.2.2)."""
        fuel = fuel_of(self._run.job.vehicle, self._run.job.edition)
        return bool(fuel and fuel.compression_ignition)

    def as_it_stands(self, gas: Gas, gas_range: AnalyserRange) -> AnalyserRange:
        """Return a range with its present span gas, which a new bottle may have changed."""
        return next((now for now in self.ranges[gas] if now.number == gas_range.number), gas_range)

    def unusable(self, gas: Gas, gas_range: AnalyserRange) -> str | None:
        disagreement = span_gases.disagreement(self._driver, self.register, gas, gas_range.number)
        return disagreement and sentence(disagreement)

    async def read_span_gases_again(self) -> None:
        """Learn of a bottle that was changed during a hold, from the bench and from the register."""
        self._forget_state()
        if read_ranges := getattr(self._driver, "read_ranges", None):
            await self._command("tell its ranges", read_ranges)
        try:
            self.register = read_register(self._run.cell.file)
        except InputError as error:
            self._run.event("warning", f"The register is taken as it was at the start: {error}")

    def reported_error(self, gas: Gas) -> str | None:
        if gas == NOX.name and self._mode_refused:
            return self._mode_refused
        return f"The {GASES[gas].title} analyser reports {self._errors[gas]}" if gas in self._errors else None

    def why_unread(self, gas: Gas, gas_range: AnalyserRange, what: str) -> str:
        """Say why the last reading gave no value for a gas."""
        problem = "does not settle on" if gas in self._unsteady else "is over its range, or gives no value, on"
        return self.reported_error(gas) or f"The {gas_range.end_ppm:g} ppm range of {GASES[gas].title} {problem} {what}"

    def close_when_done(self) -> None:
        """Make closing the gas valves a step of the safe state."""

        async def close() -> None:
            self._forget_state()
            await self._analyser.command("close its gas valves", partial(self._open, "standby"))
            self._run.cell.log_bench("standby", {}, after_s=0)

        self._run.safe_state.register("analyser", close, PATIENCE_S)

    async def use_converter(self, used: bool) -> None:
        """Choose NOx mode or NO mode. Span gas reads the same in both, so only the bench's word can confirm it."""
        self._through_converter, self._mode_is_set = used, False
        await self._command("switch between NO and NOx", partial(self._driver.use_converter, used))
        self._mode_is_set, self._mode_refused = True, None

    async def select(self, source: GasInput, ranges: Ranges) -> None:
        self._source = None
        self._run.cell.log_bench("changing", {}, after_s=0)
        await self._command(f"select {source} gas", partial(self._open, source))
        if NOX.name in ranges and not self._mode_is_set:
            await self._set_mode()
        for gas, wanted in ranges.items():
            if self._selected.get(gas) != wanted:
                self._selected.pop(gas, None)
                await self._command(f"select a {gas} range", partial(self._driver.select_range, gas, wanted.number))
                self._selected[gas] = wanted
        self._source = source
        ends_ppm = {gas: selected.end_ppm for gas, selected in self._selected.items()}
        self._run.cell.log_bench(source, ends_ppm, after_s=self._settings.flush_s)

    async def flush(self) -> None:
        await asyncio.sleep(self._settings.flush_s)

    async def read(self, source: GasInput, ranges: Ranges, same_gas: bool = False) -> Readings:
        """Read a gas once it has arrived and settled (1.2.14.2.8), on a bench that is still set as it was told.

        With `same_gas`, a bench that is on this gas and these ranges already is not flushed again.
        """
        for _ in range(ATTEMPTS):
            if not (same_gas and self._source == source and ranges.items() <= self._selected.items()):
                await self.select(source, ranges)
                await self.flush()
            readings = await self._settled(ranges)
            if await self._still_on(source, ranges):
                return readings | {NOX.name: None} if NOX.name in ranges and self._mode_refused else readings
            self._forget_state()
        raise DeviceError(f"analyser: it does not stay on {source} gas, the chosen ranges and the NOx analyser's mode")

    async def store(self, point: Literal["zero", "span"], ranges: Ranges, most_pct: float) -> dict[Gas, str]:
        """Adjust the analysers to the zero or the span gas, each by no more than this, and return the refusals."""
        readings, refusals = await self.read(point, ranges, same_gas=True), {}
        store = self._driver.store_zero if point == "zero" else self._driver.store_span
        for gas, gas_range in ranges.items():
            if (ppm := readings[gas]) is None:
                refusals[gas] = self.why_unread(gas, gas_range, f"its {point} gas")
                continue
            off_pct = 100 * (ppm / gas_range.end_ppm if point == "zero" else ppm / gas_range.span_gas_ppm - 1)
            if abs(off_pct) > most_pct:  # the gas has changed since it was judged
                refusals[gas] = f"The {point} gas of {GASES[gas].title} now reads {off_pct:+.1f} % off"
                continue
            if point == "span":
                await self._tell_span_gas(gas, gas_range)
            try:
                await self._analyser.command(f"store the {point} of {gas}", partial(store, gas), None, ONE_ANALYSER_S)
            except DeviceError as error:
                refusals[gas] = f"The {GASES[gas].title} analyser does not take its {point} ({error})"
        return refusals

    async def _tell_span_gas(self, gas: Gas, gas_range: AnalyserRange) -> None:
        """Give the bench the certificate's value where it stores none. The reading after the span proves it."""
        is_stored = any(stored.number == gas_range.number for stored in self._driver.ranges.get(gas, ()))
        if not is_stored and (write := getattr(self._driver, "write_span_gas", None)):
            with suppress(DeviceError):
                await write(gas, gas_range.number, gas_range.span_gas_ppm)

    async def _set_mode(self) -> None:
        mode = "NOx" if self._through_converter else "NO"
        try:
            send = partial(self._driver.use_converter, self._through_converter)
            await self._analyser.command(f"go to {mode} mode", send, None, ONE_ANALYSER_S)
        except DeviceError as error:
            self._mode_refused = f"The NOx analyser does not go to {mode} mode ({error}). Is its channel right?"
            return
        self._mode_is_set, self._mode_refused = True, None
        if not getattr(self._driver, "tells_mode", True):
            self._run.report_finding("nox-mode", "warn", f"The bench took {mode} mode, but does not report its mode")

    def _forget_state(self) -> None:
        self._source, self._mode_is_set = None, False
        self._selected.clear()

    async def _settled(self, ranges: Ranges) -> Readings:
        """Wait for steady readings, and return their medians: None for a gas that is unsteady, missing or in error."""
        windows: dict[Gas, deque[float]] = {gas: deque(maxlen=SETTLED_READINGS) for gas in ranges}
        settled: Readings = dict.fromkeys(ranges)
        waiting, began_s = set(ranges), now_s()
        while waiting and now_s() - began_s < SETTLE_LIMIT_S:
            reading = await self._analyser.next_reading(PATIENCE_S)
            self._errors = dict(reading.errors)
            for gas, window in windows.items():
                if gas in reading.errors:
                    window.clear()
                elif (ppm := reading.ppm.get(gas)) is not None:
                    window.append(ppm)
                allowed_ppm = self._settings.settled_pct_of_range / 100 * ranges[gas].end_ppm
                steady = len(window) == SETTLED_READINGS and max(window) - min(window) <= allowed_ppm
                settled[gas] = median(window) if steady else None
            waiting = {gas for gas, ppm in settled.items() if ppm is None}
            # The bags age, so one analyser that gives nothing is not waited for as long as a whole bench would be.
            if now_s() - began_s > NO_VALUE_S and any(ppm is not None for ppm in reading.ppm.values()):
                waiting = {gas for gas in waiting if windows[gas]}
        self._unsteady = {gas for gas, window in windows.items() if len(window) == SETTLED_READINGS}
        return settled

    async def _still_on(self, source: GasInput, ranges: Ranges) -> bool:
        """Ask the bench whether it is still on this gas and these ranges, and in its mode."""
        answers = []

        async def ask() -> None:
            answers.append(await self._driver.confirm(source, {gas: used.number for gas, used in ranges.items()}))

        await self._command("tell its state", ask)
        return answers[-1]

    async def _open(self, source: GasInput) -> None:
        await self._driver.take_control()
        await self._driver.select_input(source)

    async def _command(self, what: str, send: Callable[[], Awaitable[None]]) -> None:
        await self._analyser.command(what, send, deadline_s=PATIENCE_S)
