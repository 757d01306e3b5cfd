"""A run under way: what a procedure acts through, and what supervision looks at."""

import asyncio
import logging
import math
import re
import traceback
from collections.abc import Awaitable, Callable, Coroutine, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any, Literal, TypeVar

from cellctl.control.cell import Cell
from cellctl.control.clock import LOOK_EVERY_S, end_tasks, now_s, until
from cellctl.control.expected import Expected
from cellctl.control.job import Job
from cellctl.control.live.feed import Cue, LiveFeed
from cellctl.control.operator import Operator
from cellctl.control.safety.safe_state import SafeState
from cellctl.control.safety.stalls import Stalls
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle
from cellctl.devices import DeviceError
from cellctl.errors import NotReadyError
from cellctl.model.causes import STALLED, follows_from
from cellctl.model.evidence import Finding
from cellctl.model.handoff import Ended
from cellctl.record import facts
from cellctl.record.facts import Fact
from cellctl.record.schema import Event, FactRow
from cellctl.record.writer import RecordWriter

log = logging.getLogger(__name__)
T = TypeVar("T")
Steps = Coroutine[Any, Any, None]
Consequence = Literal["warn", "void", "stop"]
CAUSE_SHOWS_WITHIN_S = 1.5  # of its effect: a relay, a PLC's scan, a lost answer and the next reading
_LEVELS = {"warn": "warning", "void": "error", "stop": "error"}
_LOG_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "error": logging.ERROR}
_THOUSANDS_OR_DECIMAL = re.compile(r"[1-9]\d{0,2},\d{3}")


class Run:
    """The state of one run, with the methods that change it, record it and ask the operator."""

    def __init__(self, cell: Cell, job: Job, record: RecordWriter, feed: LiveFeed, operator: Operator) -> None:
        self.cell, self.job, self.record, self.feed, self.operator = cell, job, record, feed, operator
        self.expected, self.stalls = Expected(), Stalls()
        self.safe_state = SafeState(lambda name, why: self.report_finding(f"safe-state-{name}", "warn", why))
        self.tick = 0  # the latest sample
        self.cycle = job.cycle
        self.cycle_number = 0  # of the cycle on the driver's aid, from 1
        self.start_tick: int | None = None  # of that cycle
        self.first_start_tick: int | None = None
        self.engine_start: Literal["due", "cranking"] | None = None  # due from a countdown on, until the driver is told
        self.breaks_offered = self.break_asked = False
        self.broke_off = False  # the vehicle could not follow that cycle any further
        self.engine_started = False  # which broke it off
        self.floored = False  # and its accelerator was fully pressed all the while that it fell behind
        self.ended: Ended | None = None
        self.reason: str | None = None
        self.latched = False  # the hard-wired system has acted: nothing may be started
        self.read_bags: Callable[[], Steps] | None = None  # offered after an abort
        self.going_on: Callable[[], Steps] | None = None  # what is left of a test whose cycle is complete
        self.is_asking = False
        self._work: asyncio.Task[None] | None = None  # what a stop interrupts
        self._background: list[asyncio.Task[None]] = []  # these go on through the safe state
        self._collecting: list[tuple[str, list[Any]]] = []
        self._findings: dict[str, Finding] = {}  # by their ids
        self._void_reasons: dict[str, str | None] = {}  # each with the id of its finding or check, if that is known
        self._stopped_by: str | None = None  # the id of the finding that is the reason
        self._stopped_at_s = math.inf
        self._brief_stall: str | None = None  # which is warned of, unless it turns out to stop the run
        self._sampled = asyncio.Event()

    @property
    def time_s(self) -> float | None:
        """The time in the present cycle, or None if that has no start yet."""
        return None if self.start_tick is None else (self.tick - self.start_tick) / SAMPLE_RATE_HZ

    @property
    def elapsed_s(self) -> float | None:
        """The time since the first cycle's start, or None if that has no start yet."""
        return None if self.first_start_tick is None else (self.tick - self.first_start_tick) / SAMPLE_RATE_HZ

    @property
    def driving(self) -> bool:
        """Whether a cycle is being driven at this sample."""
        time_s = self.time_s
        return (
            self.ended is None
            and not self.broke_off
            and self.cycle is not None
            and time_s is not None
            and 0 <= time_s <= self.cycle.duration_s
        )

    def target_kmh(self, time_s: float | None) -> float:
        """Return the trace's speed at this time, or 0 unless the cycle is being driven."""
        if time_s is None or self.cycle is None or not self.driving:
            return 0.0
        targets = self.cycle.target_kmh
        return float(targets[min(max(round(time_s * SAMPLE_RATE_HZ), 0), len(targets) - 1)])

    def moment_s(self, time_s: float) -> float:
        """Return when, on the loop's clock, the cycle reaches this time."""
        return math.inf if self.start_tick is None else self.cell.deadline_s(self.start_tick) + time_s

    def next_cycle(self, cycle: Cycle) -> None:
        """Go on to a cycle that has no start yet."""
        self.cycle, self.start_tick, self.cycle_number = cycle, None, self.cycle_number + 1

    def begin_cycle_at(self, tick: int) -> None:
        self.start_tick = tick
        if self.first_start_tick is None:
            self.first_start_tick = tick

    def change_cycle(self, cycle: Cycle) -> None:
        self.cycle = cycle

    def take_over(self, first_start_tick: int | None, cycles: int) -> None:
        """Go on counting from where an interrupted run stood."""
        self.tick, self.first_start_tick, self.cycle_number = self.cell.tick, first_start_tick, cycles

    def await_engine(self, stage: Literal["due", "cranking"] | None) -> None:
        self.engine_start = stage

    def break_off(self, by_engine_start: bool = False) -> None:
        """End the cycle here, because the vehicle cannot follow it or because its engine has started."""
        self.broke_off = True
        self.engine_started = self.engine_started or by_engine_start

    def see_accelerator(self, floored: bool, falling_behind: bool) -> None:
        """Keep track of whether the accelerator has been fully pressed ever since the vehicle fell behind."""
        self.floored = floored and (self.floored or not falling_behind)

    def offer_breaks(self, offered: bool, left_s: float | None) -> None:
        self.breaks_offered = offered
        self.feed.show(breaks=offered, break_left_s=left_s)

    def ask_for_break(self) -> None:
        if self.driving and self.breaks_offered and not self.break_asked:
            self.break_asked = True
            self.event("info", "A break is asked for")
            self.feed.show(break_asked=True)

    def begin_break(self) -> None:
        self.breaks_offered = self.break_asked = False
        self.step("Taking a break", state="waiting", breaks=False, break_asked=False)

    def latch(self) -> None:
        """Note that the safety circuit has tripped, after which nothing may be started."""
        self.latched = True

    def drive_again(self) -> None:
        """Go on after a pause, once the safety circuit is seen closed."""
        self.latched = False
        self.expected.drive_again()

    def offer_bag_reading(self, steps: Callable[[], Steps] | None) -> None:
        """Set the steps that read the filled bags if the run is cut short, or None once they are read."""
        self.read_bags = steps

    def offer_going_on(self, steps: Callable[[], Steps]) -> None:
        self.going_on = steps

    def take_back_abort(self) -> None:
        """Go on after an abort that came when the cycle was complete."""
        self._void_reasons = {text: id for text, id in self._void_reasons.items() if not text.startswith("Aborted: ")}
        self.ended = self.reason = None
        self.feed.show(ended=None, reason=None)
        self._show_findings()

    def abandon(self, reason: str) -> None:
        self.read_bags = self.going_on = None
        self.stop("aborted", reason)

    @property
    def is_void(self) -> bool:
        """Whether something other than an abort is known to have voided the test."""
        return any(not reason.startswith("Aborted: ") for reason in self._void_reasons)

    def unused_id(self, name: str) -> str:
        """Return an id for a finding that may come more than once."""
        ids = (name if number == 1 else f"{name}-{number}" for number in count(1))
        return next(id for id in ids if id not in self._findings)

    def advance_to(self, tick: int) -> None:
        """Wake whatever waits for a sample. It goes on only when that sample has been kept."""
        self.tick = tick
        self._sampled.set()
        self._sampled.clear()

    def keep_sample(self, sample: dict[str, Any]) -> None:
        # An interrupted run of an earlier release goes on with the columns that it began with.
        columns = self.job.interrupted.start.columns if self.job.interrupted else None
        self.record.append_sample([sample[column] for column in columns] if columns else list(sample.values()))
        self.feed.publish("sample", sample)
        for column, values in self._collecting:
            values.append(sample[column])

    async def next_sample(self) -> None:
        await self._sampled.wait()

    async def reach(self, time_s: float) -> None:
        """Wait until the sample at this time of the cycle is taken, or the vehicle has broken off."""
        while not self.broke_off and (self.time_s is None or self.time_s < time_s - 1e-6):
            await self.next_sample()

    @contextmanager
    def collecting(self, column: str, values: list[Any]) -> Iterator[None]:
        """Append a column's value to `values` at every sample, even those taken in a burst after a stall."""
        self._collecting.append((column, values))
        try:
            yield
        finally:
            self._collecting.pop()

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

        return self.in_background(repeat())

    def in_background(self, steps: Steps) -> "asyncio.Task[None]":
        """Start work that no stop interrupts. It goes on through the safe state, and ends with the run."""
        self._background.append(asyncio.create_task(steps))
        return self._background[-1]

    async def end_background(self) -> None:
        await end_tasks(*self._background)

    async def work_through(self, steps: Steps) -> None:
        """Do the steps until they end, fail or are stopped."""
        work = self._work = asyncio.create_task(steps)
        await asyncio.wait([work])
        self._work = None
        if not work.cancelled() and (error := work.exception()):
            if isinstance(error, DeviceError | NotReadyError):
                self.report_finding("equipment", "stop", str(error))
            else:
                self.report_bug(error)

    def event(self, level: str, message: str) -> None:
        """Tell the record, the screens and the diagnostic log."""
        utc, time_s = self.cell.utc(), self.elapsed_s
        self.record.append(Event(utc=utc, time_s=time_s, level=level, message=message, tick=self.tick))
        self.feed.publish("event", {"utc": utc, "time_s": time_s, "level": level, "message": message})
        log.log(_LOG_LEVELS[level], "%s: %s", self.job.folder.name, message)

    def note(self, fact: Fact[T], value: T) -> None:
        """Record something that is not a 10 Hz channel."""
        self.record.append(FactRow(tick=self.tick, cycle=self.cycle_number, name=fact.name, value=value))

    def step(self, text: str, **state: Any) -> None:
        """Announce the procedure's next step, with any change to what the screens show."""
        self.event("info", text)
        self.feed.show(step=text, **state)

    def cue(self, cue: Cue) -> None:
        self.feed.show(cue=cue)

    def device_event(self, level: str, message: str) -> None:
        """Tell of a change in a device. Just after a stall, a missed answer is not the device's fault."""
        self.event("info" if self.stalls.recent else level, message)

    def expect_sampling(self, due_s: float) -> None:
        """Note when the sampling loop is next due, and judge a stall by what the drive went without."""
        self.stalls.expect_call(due_s)
        if (stall := self.stalls.recent) and self.driving:
            self._brief_stall = stall
            if self.stalls.length_s > self.cell.dyno.limits.age_s:  # even if the dyno's next answer is already in
                self.report_finding(STALLED, "stop", stall)
        elif self._brief_stall and not stall:
            if STALLED not in self._findings:
                self.report_finding("controller-late", "warn", self._brief_stall)
            self._brief_stall = None

    def report_finding(self, id: str, consequence: Consequence, message: str, paragraph: str | None = None) -> None:
        """Record and show a finding, once for each id, and stop the run if that is its consequence.

        With the measuring over there is nothing left for a stop to spoil, so it counts as a warning.
        """
        if (stall := self.stalls.recent) and follows_from(id, [STALLED]):
            if consequence != "warn":
                self.report_finding(STALLED, consequence, stall)
            if id.endswith("-silent"):  # one that is silent in truth is found so again once the stall is over
                self._brief_stall = stall
                return
        if consequence == "stop" and not self._stop_for(id, message):
            consequence = "warn"
        if id in self._findings:
            return
        finding = Finding(id=id, consequence=consequence, message=message, time_s=self.elapsed_s, paragraph=paragraph)
        self._findings[id] = finding
        self.note(facts.FINDING, finding)
        # What the safe state could not do must be told, whatever caused it.
        unremarkable = self._merely_follows(id) and not id.startswith("safe-state")
        self.event("info" if unremarkable else _LEVELS[consequence], message)
        if consequence != "warn":
            self._void_reasons.setdefault(message, id)
        self._show_findings()

    def _stop_for(self, id: str, message: str) -> bool:
        """Stop the run for a finding, and return whether that finding is now the reason.

        A cause that is seen just after its effect takes the effect's place, as devices answer in any order.
        """
        explains_stop = self._stopped_by is not None and follows_from(self._stopped_by, [id])
        is_reason = self.ended is None or (explains_stop and now_s() - self._stopped_at_s <= CAUSE_SHOWS_WITHIN_S)
        self.stop("fault", message)
        if is_reason:
            self._stopped_by, self.reason = id, message
            self.feed.show(reason=message)
        return is_reason

    def _merely_follows(self, id: str | None) -> bool:
        grave = (finding.id for finding in self._findings.values() if finding.consequence != "warn")
        return id is not None and id != self._stopped_by and follows_from(id, grave)

    def _show_findings(self) -> None:
        """Show the reason for a stop first, and nothing that merely follows from another finding."""

        def shown(ids: dict[str, str | None]) -> list[str]:
            messages = (message for message, id in ids.items() if not self._merely_follows(id))
            return sorted(messages, key=lambda message: not (self.reason and message.endswith(self.reason)))

        alarms = shown({finding.message: id for id, finding in self._findings.items()})
        self.feed.show(alarms=alarms, void_reasons=shown(self._void_reasons))

    def report_bug(self, error: BaseException) -> None:
        """Stop the run for an error in cellctl itself, and record the first such error's traceback."""
        if "internal-error" not in self._findings:
            trace = "".join(traceback.format_exception(error))
            utc, time_s = self.cell.utc(), self.elapsed_s
            self.record.append(Event(utc=utc, time_s=time_s, level="error", message=trace, tick=self.tick))
            log.error("%s: an error in cellctl itself", self.job.folder.name, exc_info=error)
        self.report_finding("internal-error", "stop", "An error in cellctl itself. The run's record has the details")

    def show_void(self, reason: str, check_id: str | None = None) -> None:
        """Tell people now that the test is void. The result's own checks will find it so by themselves."""
        if reason not in self._void_reasons:
            self._void_reasons[reason] = check_id
            self._show_findings()

    def stop(self, ended: Ended, reason: str | None) -> None:
        """End the run and interrupt its work. The first reason stands.

        The safe state is not the work, so no stop can interrupt it.
        """
        if self.ended is None:
            self.ended, self.reason, self._stopped_at_s = ended, reason, now_s()
            self.feed.show(ended=ended, reason=reason, phase=None)
        if self._work and not self._work.cancelling():
            self._work.cancel()

    async def ask(
        self,
        name: str,
        question: str,
        choices: Sequence[str],
        limit_s: float = math.inf,
        from_cell: Callable[[], str | None] = lambda: None,
        every_s: float = LOOK_EVERY_S,
    ) -> str | None:
        """Ask a question, and return the answer of the operator or the cell's buttons, or None if none came in time.

        Without choices, any text is an answer.
        """
        answer: str | None = None

        def answered() -> bool:
            nonlocal answer
            answer = from_cell() or self.operator.take_answer(name)
            return answer in choices if choices else answer is not None

        self.operator.forget_answers()
        self.is_asking = True
        self.feed.show(prompt={"name": name, "question": question, "choices": list(choices)})
        try:
            if not await until(answered, limit_s, every_s):
                return None
        finally:
            self.is_asking = False
            self.feed.show(prompt=None)
        self.event("info", f"{question} Answer: {answer}")
        return answer

    async def ask_number(self, name: str, question: str, unit: str, limits: tuple[float, float]) -> float:
        """Ask until the answer is a number within the limits that can be read in only one way."""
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
