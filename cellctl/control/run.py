"""A run under way: what a procedure acts through, and what supervision looks at."""

import asyncio
import math
import re
import traceback
from collections.abc import Awaitable, Callable, Coroutine, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Literal

from cellctl.control.cell import Cell
from cellctl.control.clock import LOOK_EVERY_S, until
from cellctl.control.job import DynoSetting, Job
from cellctl.control.live.feed import Cue, LiveFeed
from cellctl.control.operator import Desk
from cellctl.control.safety.safe_state import SafeState
from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.model.handoff import Ended
from cellctl.record.writer import RecordWriter

Consequence = Literal["warn", "void", "stop"]
_LEVELS = {"warn": "warning", "void": "error", "stop": "error"}
_THOUSANDS_OR_DECIMAL = re.compile(r"[1-9]\d{0,2},\d{3}")


@dataclass
class Expected:
    """What the procedure has set and seen confirmed. None or False: nothing to hold the device to."""

    dyno_setting: DynoSetting | None = None
    motoring: bool = False
    winding_down: bool = False  # the driving is over
    fan_running: bool = False
    cvs_flow_m3_per_min: float | None = None
    filling_pair: int | None = None
    engine_running: bool | None = None
    vehicle_parked: bool = False
    unread_bag_since_s: float | None = None


class Run:
    def __init__(self, cell: Cell, job: Job, record: RecordWriter, feed: LiveFeed, desk: Desk) -> None:
        self.cell, self.job, self.record, self.feed, self.desk = cell, job, record, feed, desk
        self.expected = Expected()
        self.safe_state = SafeState(lambda name, why: self.find(f"safe-state-{name}", "warn", why))
        self.tick = 0  # the latest sample
        self.cycle = job.cycle
        self.logs: list[tuple[str, list[Any]]] = []
        self.cycle_number = 0  # of the cycle on the driver's aid, from 1
        self.start_tick: int | None = None  # of that cycle
        self.first_start_tick: int | None = None
        self.broke_off = False  # the vehicle could not follow that cycle any further
        self.engine_started = False  # which broke it off
        self.floored = False  # and its accelerator was fully pressed all the while that it fell behind
        self.ended: Ended | None = None
        self.reason: str | None = None
        self.latched = False  # the hard-wired system has acted: nothing may be started
        self.salvage: Callable[[], Coroutine[Any, Any, None]] | None = None  # offered after an abort
        self.work: asyncio.Task[None] | None = None  # what a stop interrupts
        self.helpers: list[asyncio.Task[None]] = []  # these go on through the safe state
        self._found: set[str] = set()
        self._sampled = asyncio.Event()

    @property
    def time_s(self) -> float | None:
        """In the present cycle."""
        return None if self.start_tick is None else (self.tick - self.start_tick) / SAMPLE_RATE_HZ

    @property
    def elapsed_s(self) -> float | None:
        return None if self.first_start_tick is None else (self.tick - self.first_start_tick) / SAMPLE_RATE_HZ

    @property
    def driving(self) -> bool:
        time_s = self.time_s
        return (
            self.ended is None
            and not self.broke_off
            and self.cycle is not None
            and time_s is not None
            and 0 <= time_s <= self.cycle.duration_s
        )

    def target_kmh(self, time_s: float | None) -> float:
        """0 unless the cycle is being driven."""
        if time_s is None or self.cycle is None or not self.driving:
            return 0.0
        targets = self.cycle.target_kmh
        return float(targets[min(max(round(time_s * SAMPLE_RATE_HZ), 0), len(targets) - 1)])

    def moment_s(self, time_s: float) -> float:
        """When, on the loop's clock, the cycle reaches this time."""
        return math.inf if self.start_tick is None else self.cell.deadline_s(self.start_tick) + time_s

    def sampled(self) -> None:
        self._sampled.set()
        self._sampled.clear()

    async def next_sample(self) -> None:
        await self._sampled.wait()

    async def reach(self, time_s: float) -> None:
        """Returns as soon as that time's sample is taken, or the vehicle has broken off."""
        while not self.broke_off and (self.time_s is None or self.time_s < time_s - 1e-6):
            await self.next_sample()

    @contextmanager
    def logging(self, column: str, values: list[Any]) -> Iterator[None]:
        """Every sample's value, even of those that are taken in a burst after a stall."""
        self.logs.append((column, values))
        try:
            yield
        finally:
            self.logs.pop()

    def on_samples(self, every: int, action: Callable[[], Awaitable[None]]) -> "asyncio.Task[None]":
        """Repeat a write for as long as samples are taken, so that a frozen sampler starves the watchdogs."""

        async def repeat() -> None:
            while True:
                await self.next_sample()
                if self.tick % every == 0:
                    try:
                        await action()
                    except Exception:  # the device's readings show what is wrong with it
                        continue

        self.helpers.append(asyncio.create_task(repeat()))
        return self.helpers[-1]

    def event(self, level: str, message: str) -> None:
        event = {"utc": self.cell.utc(), "time_s": self.elapsed_s, "level": level, "message": message}
        self.record.append("event", event | {"tick": self.tick})
        self.feed.publish("event", event)

    def note(self, name: str, value: Any) -> None:
        """A measurement that is not a 10 Hz channel."""
        self.record.append("fact", {"tick": self.tick, "cycle": self.cycle_number, "name": name, "value": value})

    def step(self, text: str, **state: Any) -> None:
        self.event("info", text)
        self.feed.show(step=text, **state)

    def cue(self, cue: Cue) -> None:
        self.feed.show(cue=cue)

    def find(self, id: str, consequence: Consequence, message: str, paragraph: str | None = None) -> None:
        """Each id counts once. With the measuring over, there is nothing left for a stop to spoil."""
        if consequence == "stop":
            if self.ended is not None:
                consequence = "warn"
            self.stop("fault", message)
        if id in self._found:
            return
        self._found.add(id)
        finding = {"id": id, "consequence": consequence, "message": message, "time_s": self.elapsed_s}
        self.note("finding", finding | {"paragraph": paragraph})
        self.event(_LEVELS[consequence], message)
        self.feed.show(alarms=[*self.feed.state["alarms"], message])
        if consequence != "warn":
            self.show_void(message)

    def report_bug(self, error: BaseException) -> None:
        if "internal-error" not in self._found:
            self.event("error", "".join(traceback.format_exception(error)))
        self.find("internal-error", "stop", f"An error in cellctl itself: {error!r}")

    def show_void(self, reason: str) -> None:
        """For what the result's own checks will find: it only tells people sooner."""
        if reason not in self.feed.state["void_reasons"]:
            self.feed.show(void_reasons=[*self.feed.state["void_reasons"], reason])

    def stop(self, ended: Ended, reason: str | None) -> None:
        """The first reason stands. The safe state is not the work, so no stop can interrupt it."""
        if self.ended is None:
            self.ended, self.reason = ended, reason
            self.feed.show(ended=ended, reason=reason, phase=None)
        if self.work and not self.work.cancelling():
            self.work.cancel()

    async def ask(
        self,
        name: str,
        question: str,
        choices: Sequence[str],
        limit_s: float = math.inf,
        from_cell: Callable[[], str | None] = lambda: None,
        every_s: float = LOOK_EVERY_S,
    ) -> str | None:
        """The answer from the desk or from the cell's own buttons, or None if none came in time.

        Without choices, any text is an answer.
        """
        answer: str | None = None

        def answered() -> bool:
            nonlocal answer
            answer = from_cell() or self.desk.take_answer(name)
            return answer in choices if choices else answer is not None

        self.desk.forget_answers()
        self.feed.show(prompt={"name": name, "question": question, "choices": list(choices)})
        try:
            if not await until(answered, limit_s, every_s):
                return None
        finally:
            self.feed.show(prompt=None)
        self.event("info", f"{question} Answer: {answer}")
        return answer

    async def ask_number(self, name: str, question: str, unit: str, limits: tuple[float, float]) -> float:
        advice = f"Give {limits[0]:g} to {limits[1]:g} {unit}."
        while True:
            text = (await self.ask(name, f"{question} {advice}", ()) or "").strip().removesuffix(unit).strip()
            if _THOUSANDS_OR_DECIMAL.fullmatch(text):
                advice = (
                    f"{text} can be read two ways. Give {text.replace(',', '')} or {text.replace(',', '.')} {unit}."
                )
                continue
            with suppress(ValueError):
                if limits[0] <= (value := float(text.replace(",", "."))) <= limits[1]:
                    return value
            advice = f"That is not a number from {limits[0]:g} to {limits[1]:g} {unit}. Give it again."
