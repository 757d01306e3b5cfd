"""Uses a driver as the controller would, short of commanding the device."""

import asyncio
import statistics
import time
from collections import Counter
from collections.abc import Callable
from typing import Any, Protocol

from cellctl.devices.base import DeviceError, Identity
from cellctl.devices.conformance.findings import Findings
from cellctl.devices.conformance.shape import property_problem, reading_problem
from cellctl.errors import InputError

CALL_LIMIT_S = 6.0  # as long as a run waits for a device's first answer
CANCEL_LIMIT_S = 0.5
READS, REOPENINGS = 6, 2
TURN_S = 0.01
# A busy PC also delays the loop now and then, so a short stall counts only when it repeats.
SHORT_STALL_S, SHORT_STALLS, LONG_STALL_S = 0.05, 3, 1.0


class RoleLimits(Protocol):
    @property
    def period_s(self) -> float: ...

    @property
    def fresh_s(self) -> float: ...

    def implausible(self, reading: Any, by_key: bool) -> str | None: ...


class _CannotGoOnError(Exception):
    """The trial cannot go on. The findings say why."""


class Trial:
    def __init__(self, build: Callable[[], Any], role: str, limits: RoleLimits, findings: Findings) -> None:
        self._build, self._role, self._limits, self.findings = build, role, limits, findings
        self._driver: Any = None
        self.doing, self.last_turn_s, self.finished = "__init__", time.perf_counter(), False

    async def run(self, unplugged: bool = False) -> None:
        self._build_anew()  # a cell is built before it is sampled, so this may take its time
        watching = asyncio.create_task(self._watch_the_loop())
        await asyncio.sleep(0)
        try:
            if self._driver:
                await (self._without_device() if unplugged else self._with_device())
        except _CannotGoOnError:
            await asyncio.wait([asyncio.create_task(self._close_quietly())], timeout=CALL_LIMIT_S)
        finally:
            await asyncio.sleep(2 * TURN_S)
            watching.cancel()
            await asyncio.wait([watching])
            self.finished = True

    def _build_anew(self) -> None:
        try:
            self._driver = self._build()
        except ValueError as error:
            raise InputError(f"the driver refuses its settings: {error}") from None
        except InputError:
            raise
        except Exception as error:
            self.findings.fail("answers", f"__init__(settings, site) raised {error!r}")
        self.last_turn_s = time.perf_counter()

    async def _with_device(self) -> None:
        tasks = asyncio.all_tasks()
        await self._open("answers")
        await self._read_at_its_pace()
        await self._cancel_reads()
        for _ in range(REOPENINGS):
            await self._close(tasks)
            self._build_anew()  # as between two runs
            await self._open("closing")
            await self._patiently("read", "closing")
        await self._close(tasks)
        self.findings.tried("closing")

    async def _without_device(self) -> None:
        for method in ("open", "read") * SHORT_STALLS:
            try:
                given = await self._call(method)
            except DeviceError:
                continue
            if method == "read" and any(value is not None for value in _values(given)):
                self.findings.fail("unplugged", f"read gave {given!r:.120}. Is the device still connected?")
        await self._patiently("close", "closing")
        self.findings.tried("unplugged")

    async def _open(self, promise: str) -> None:
        identity = await self._patiently("open", promise)
        if not (isinstance(identity, Identity) and isinstance(identity.text, str) and identity.text.strip()):
            self.findings.fail("types", f"open gave {identity!r:.60}, not an Identity with a text")
        if problem := property_problem(self._driver, self._role):
            self.findings.fail("types", problem)

    async def _read_at_its_pace(self) -> None:
        loop, took_s = asyncio.get_running_loop(), []
        await self._patiently("read", "answers")  # a sensor that sends by itself may not have sent yet
        for _ in range(READS):
            await asyncio.sleep(self._limits.period_s)
            start_s = loop.time()
            reading = await self._patiently("read", "answers")
            took_s.append(loop.time() - start_s)
            if problem := reading_problem(reading, self._role):
                self.findings.fail("types", problem)
            elif problem := self._limits.implausible(reading, by_key=True):
                self.findings.fail("plausible", problem)
            else:
                self.findings.tried("plausible")
        self.findings.tried("answers", "types", "pace")
        if (usual_s := statistics.median(took_s)) > self._limits.fresh_s:
            self.findings.fail("pace", f"read takes {usual_s:.2f} s, and samples need {self._limits.fresh_s:g} s")

    async def _cancel_reads(self) -> None:
        for wait_s in (0, 0.001, 0.01):  # at different points of the exchange
            await asyncio.sleep(self._limits.period_s)
            reading = asyncio.create_task(self._driver.read())
            await asyncio.sleep(wait_s)
            if reading.cancel():
                await asyncio.wait([reading], timeout=CANCEL_LIMIT_S)
                if not reading.cancelled():
                    self.findings.fail("cancelling", "read did not end with CancelledError; never catch that")
            if not reading.done():
                raise _CannotGoOnError
            if not reading.cancelled():
                reading.exception()  # or asyncio would print it
            await self._patiently("read", "cancelling")
        self.findings.tried("cancelling")

    async def _close(self, tasks_before: "set[asyncio.Task[Any]]") -> None:
        for _ in range(2):
            try:
                await self._call("close")
            except DeviceError as error:
                self.findings.fail("closing", f"close: {error}")
        if left := asyncio.all_tasks() - tasks_before:
            for task in (await asyncio.wait(left, timeout=CANCEL_LIMIT_S))[1]:
                name = getattr(task.get_coro(), "__qualname__", task.get_name())
                self.findings.fail("closing", f"the task {name} still runs after close")
                task.cancel()

    async def _close_quietly(self) -> None:
        await asyncio.gather(self._driver.close(), return_exceptions=True)

    async def _patiently(self, method: str, promise: str) -> Any:
        """Call a method again after each DeviceError, as the controller does, until its time is up."""
        loop = asyncio.get_running_loop()
        end_s = loop.time() + CALL_LIMIT_S
        while True:
            try:
                return await self._call(method)
            except DeviceError as error:
                if loop.time() >= end_s:
                    self.findings.fail(promise, f"{method}: {error}")
                    raise _CannotGoOnError from None
            await asyncio.sleep(self._limits.period_s)

    async def _call(self, method: str) -> Any:
        """Call a method of the driver, and judge its time and its errors.

        It is not under asyncio.timeout, which would trust the driver to let itself be cancelled.
        """
        self.doing = method
        self.findings.tried("blocking", "in-time", "errors")
        call = asyncio.create_task(getattr(self._driver, method)())
        await asyncio.wait([call], timeout=CALL_LIMIT_S)
        if call.cancel():
            self.findings.fail("in-time", f"{method} had not ended after {CALL_LIMIT_S:g} s; give it a timeout")
            raise _CannotGoOnError
        await asyncio.sleep(0)  # a stall is seen while `doing` still names its cause
        error = asyncio.CancelledError() if call.cancelled() else call.exception()
        if error and not isinstance(error, DeviceError):
            self.findings.fail("errors", f"{method} raised {error!r}, not DeviceError")
            raise _CannotGoOnError
        return call.result()

    async def _watch_the_loop(self) -> None:
        stalls: Counter[str] = Counter()
        while True:
            self.last_turn_s = time.perf_counter()
            await asyncio.sleep(TURN_S)
            stall_s = time.perf_counter() - self.last_turn_s - TURN_S
            stalls[self.doing] += stall_s > SHORT_STALL_S
            if stall_s > LONG_STALL_S or stalls[self.doing] >= SHORT_STALLS:
                self.findings.fail(
                    "blocking", f"{self.doing} held the event loop for {stall_s:.2f} s; use asyncio.to_thread"
                )


def _values(reading: Any) -> list[Any]:
    """List a reading's values.

    Further channels say that they have no value one by one. Any other reading is a value.
    """
    values = getattr(reading, "values", None)
    return list(values.values()) if isinstance(values, dict) else [reading]
