"""The PM filter's valve and the particle counter (Sub-Annex 6, 1.2.10 to 1.2.12).

Neither may cost a test its gases, so their troubles are noted and never raised. The hand-off judges from the samples.
"""

import asyncio
from statistics import fmean

from cellctl.control.run import Run
from cellctl.devices import CounterInput, DeviceError
from cellctl.files.cell import required_device
from cellctl.model.particles import CounterChecks
from cellctl.model.words import quantity_of
from cellctl.record import facts
from cellctl.results.checks.particles import counter_checks

CHECK_READINGS = 3
CLOSE_LIMIT_S = 30.0


class Filter:
    """The PM filter's valve. In a cell without one, its methods do nothing."""

    def __init__(self, run: Run) -> None:
        self._run, self._fitted = run, run.cell.file.particulates is not None
        self._switching: asyncio.Task[None] | None = None

    def prepare(self) -> None:
        if self._fitted:
            self._run.safe_state.register("filter", self._close, CLOSE_LIMIT_S)
            self._run.note(facts.PM_FILTER, True)
            self._run.event("info", "A fresh, weighed PM filter must be in the holder before the start")
            self.switch(False)

    def switch(self, on: bool) -> None:
        """Open or close the valve in the background, so that one that sticks delays no bag."""
        if self._fitted:
            if self._switching:
                self._switching.cancel()
            self._switching = self._run.in_background(self._try(on))

    async def _try(self, on: bool) -> None:
        try:
            await self._set(on)
        except Exception as error:  # a lab's own driver may raise anything
            self._run.report_finding("pm-valve-stuck", "warn", f"{error}. PM may be withheld")

    async def _close(self) -> None:
        if self._switching:
            self._switching.cancel()
        await self._set(False)

    async def _set(self, on: bool) -> None:
        cvs, what = self._run.cell.cvs, f"{'open' if on else 'close'} the PM filter's valve"
        await cvs.command(what, lambda: cvs.driver.sample_particulates(on), lambda reading: reading.pm_sampling == on)


async def prepare_counter(run: Run) -> None:
    """Check the particle counter for leaks, zero and response, and leave it on the tunnel (1.2.11.1)."""
    if run.cell.file.particle_counter is None:
        return
    checks, fault = CounterChecks(), None
    run.safe_state.register("particle-counter", lambda: _select(run, "standby"), CLOSE_LIMIT_S)
    try:
        leak, zero, room_air, zero_again = [
            await _read(run, source) for source in ("leak-check", "zero-check", "room-air", "zero-check")
        ]
        checks = CounterChecks(leak_per_cm3=leak, zero_per_cm3=max(zero, zero_again), room_air_per_cm3=room_air)
        await _select(run, "sample")
    except Exception as error:  # a lab's own driver may raise anything
        fault = str(error) or "particle counter: no answer in time"
    run.note(facts.PARTICLE_COUNTER, facts.CounterPrepared(checks, fault))
    if problem := fault or next((check.message for check in counter_checks(checks) if check.status == "fail"), None):
        run.report_finding(f"pn-not-ready-{run.cycle_number}", "warn", f"{problem}. This cycle will have no PN")


async def _select(run: Run, source: CounterInput) -> None:
    counter = run.cell.particle_counter
    await counter.command(f"go to {quantity_of(source)}", lambda: counter.driver.select_input(source))
    if not await counter.shows(lambda reading: reading.source == source, counter.limits.age_s):
        raise DeviceError(f"particle counter: it does not go to {quantity_of(source)}")


async def _read(run: Run, source: CounterInput) -> float:
    """Return the counter's mean concentration on one of its inputs."""
    await _select(run, source)
    await asyncio.sleep(required_device(run.cell.file.particle_counter).flush_s)
    values = []
    for _ in range(CHECK_READINGS):
        reading = await run.cell.particle_counter.next_reading()
        if reading.errors:  # such as a heater that is not up to temperature (1.2.11.1.2.3 and 1.2.11.1.2.4)
            raise DeviceError(f"particle counter: it reports error {reading.errors}")
        if reading.source != source or reading.per_cm3 is None:
            raise DeviceError(f"particle counter: it gives no value on {quantity_of(source)}")
        values.append(reading.per_cm3)
    return fmean(values)
