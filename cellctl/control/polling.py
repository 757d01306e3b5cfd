"""One device, read at its own rate, with its latest reading kept."""

import asyncio
import logging
import math
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import replace
from statistics import median, median_low
from typing import Any, Generic, TypeVar

from cellctl.control.clock import now_s, until
from cellctl.control.device_limits import LIMITS
from cellctl.devices import Device, DeviceError, Identity
from cellctl.devices.inspection import round_trips_s
from cellctl.model.words import device_title

log = logging.getLogger(__name__)
D = TypeVar("D", bound=Device[Any])
R = TypeVar("R")

LEAD_S = 0.02  # ahead of the sample, so that the answer is in when the sample is taken
DRIVER_LIMIT_S = 15.0  # for a driver that breaks its promise to end in time
COMMAND_DEADLINE_S = 5.0
READ_BACK_S = 1.0
RETRY_S = 0.1
TIMED_ANSWERS = 9


def _driver_failure(error: Exception) -> str:
    """Word an error that a driver should not have raised. The diagnostic log has its traceback."""
    if isinstance(error, TimeoutError):
        return "its driver hangs"
    return f"its driver failed: {error}" if str(error) else "its driver failed"


class Polled(Generic[D, R]):
    """A device's driver, with its latest reading and its latest error."""

    def __init__(self, name: str, driver: D, least_period_s: float = 0) -> None:
        self.name, self.title, self.driver = name, device_title(name), driver
        limits = LIMITS[name.partition(".")[0]]
        self.limits = replace(limits, period_s=max(limits.period_s, least_period_s))
        self.identity: Identity | None = None
        self.last: R | None = None  # however old
        self.read_at_s = -math.inf
        self.error: str | None = None  # why the last attempt failed
        self._round_trips_s: deque[float] = deque(maxlen=TIMED_ANSWERS)
        self._read_times_s: deque[float] = deque(maxlen=TIMED_ANSWERS)  # a reading may take several requests, or none
        self.on_change: Callable[[str, str], None] = lambda level, message: None
        self.on_reading: Callable[[], None] = lambda: None

    @property
    def age_s(self) -> float:
        return now_s() - self.read_at_s

    @property
    def reading(self) -> R | None:
        """The latest reading, unless it has passed its age limit."""
        return self.last if now_s() - self.read_at_s <= self.limits.age_s else None

    @property
    def round_trip_ms(self) -> float | None:
        """The usual time from a request to its answer. None for a device that only broadcasts."""
        return round(1000 * median(self._round_trips_s), 1) if self._round_trips_s else None

    @property
    def slow_answers(self) -> str | None:
        """Why its own answers are too slow. Each has half a reading's time, since a command may be ahead of it."""
        return self._too_slow("An answer", self._round_trips_s, self.limits.fresh_s / 2)

    @property
    def slowness(self) -> str | None:
        """Why the link is too slow to give every sample a value. None if it is fast enough, or silent."""
        slow_readings = self._too_slow("A reading", self._read_times_s, self.limits.fresh_s)
        advice = "Does it take many requests, or share its line with a silent device?"
        return self.slow_answers or (slow_readings and f"{slow_readings}. {advice}")

    def _too_slow(self, what: str, times_s: deque[float], most_s: float) -> str | None:
        if not (self.limits.in_every_sample and times_s) or self.error or (usual_s := median_low(times_s)) <= most_s:
            return None
        return (
            f"its link is too slow. {what} takes {1000 * usual_s:.0f} ms, "
            f"and above {1000 * most_s:.0f} ms samples are left empty"
        )

    def fresh_at(self, moment_s: float) -> R | None:
        """Return the latest reading, if it is near enough to this moment to stand for it."""
        return self.last if abs(moment_s - self.read_at_s) <= self.limits.fresh_s else None

    async def poll(self, origin_s: float) -> None:
        """Read the device on absolute deadlines, for ever. One that a slow answer has overrun is dropped."""
        period_s, first_s = self.limits.period_s, origin_s - LEAD_S
        round_trips_s.set(self._round_trips_s)
        while True:
            await self._read()
            await asyncio.sleep(period_s - (now_s() - first_s + 1e-6) % period_s + 1e-6)

    async def _read(self) -> None:
        """Open the device if need be, read it once, and keep the reading or the error."""
        try:
            if self.identity is None:
                async with asyncio.timeout(DRIVER_LIMIT_S):
                    self.identity = await self.driver.open()
            asked_s = now_s()
            reading = await self.driver.read()
            self._read_times_s.append(now_s() - asked_s)
            if problem := self.limits.implausible(reading):
                raise DeviceError(problem)
        except Exception as error:  # a lab's own driver may raise anything, and the cell must outlive it
            text = str(error) if isinstance(error, DeviceError) else _driver_failure(error)
            if text != self.error:
                log.info("%s: %s", self.name, text, exc_info=not isinstance(error, DeviceError))
            if self.error is None:
                self.on_change("warning", f"{self.title}: {text}")
            self.error = text
            return
        # A vehicle that slept at the opening tells its VIN once it is switched on.
        if isinstance(told := getattr(self.driver, "identity", None), Identity) and told != self.identity:
            self.identity = told
            self.on_change("info", f"{self.title}: {told.text}")
        if self.error is not None and self.last is not None:
            self.on_change("info", f"{self.title}: answers again, after {self.age_s:.1f} s")
        self.last, self.read_at_s, self.error = reading, now_s(), None
        self.on_reading()

    async def command(
        self,
        what: str,
        send: Callable[[], Awaitable[object]],
        confirmed: Callable[[R], bool] | None = None,
        deadline_s: float = COMMAND_DEADLINE_S,
    ) -> None:
        """Send a command until a later reading confirms it.

        Nothing is sent again after that, whatever the link does.
        """
        end_s = now_s() + deadline_s
        while True:
            try:
                async with asyncio.timeout(DRIVER_LIMIT_S):
                    await send()
                if confirmed is None or await self.shows(confirmed, READ_BACK_S):
                    return
                problem = self.error or "its readings do not show it"
            except (DeviceError, TimeoutError) as error:
                problem = str(error) or "its driver hangs"
            log.debug("%s: could not %s: %s", self.name, what, problem)
            if now_s() >= end_s:
                raise DeviceError(f"{self.title}: cannot {what}: {problem}")
            await asyncio.sleep(RETRY_S)

    async def shows(self, condition: Callable[[R], bool], limit_s: float) -> bool:
        """Wait for a new reading that meets the condition, and return whether one came in time."""
        from_s = now_s()
        return await until(lambda: self.read_at_s > from_s and self.last and condition(self.last), limit_s)

    async def next_reading(self, limit_s: float = COMMAND_DEADLINE_S) -> R:
        if not await self.shows(lambda _: True, limit_s) or self.last is None:
            raise DeviceError(f"{self.title}: {self.error or 'no answer'}")
        return self.last
