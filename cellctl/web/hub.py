"""The run so far, kept for the screens: one that joins or reloads is told all of it."""

import asyncio
import time
from contextlib import suppress
from typing import Any

from cellctl.control.live.feed import Message, Topic

SHORTEST_INTERVAL_S = 0.015
LONGEST_INTERVAL_S = 0.2
MOST_EVENTS_AT_ONCE = 200
MOST_DRIVEN = 20_000
# Nothing that tells how well the trace is being followed (Sub-Annex 6, 1.2.6.6).
DRIVER_STATE = (
    "state",
    "run",
    "vehicle",
    "phase",
    "step",
    "cue",
    "aim_kmh",
    "cycle",
    "breaks",
    "break_asked",
    "break_left_s",
    "prompt",
    "simulated",
    "regulated",
    "ended",
    "reason",
)


class Hub:
    """The latest message of each topic, with the driven trace and the events so far."""

    def __init__(self) -> None:
        self.latest: dict[Topic, Message] = {}
        self.driven: list[list[float | None]] = []  # of the present cycle
        self.events: list[Message] = []
        self.news = asyncio.Event()

    def take(self, topic: Topic, message: Message) -> None:
        if topic == "state" and message["run"] is None and self.latest.get("state", message)["run"] is not None:
            self.driven, self.events = [], []
            self.latest.pop("trace", None)
            self.latest.pop("result", None)
        if topic == "speed":
            message = message | {"stamp_s": time.perf_counter()}
        elif topic == "trace" and message["number"] != self.latest.get("trace", message)["number"]:
            self.driven = []
        elif topic == "event":
            self.events.append(message)
        elif topic == "sample" and message["phase"] is not None:
            if len(self.driven) >= MOST_DRIVEN:  # hours at one speed: the older half is thinned
                self.driven = self.driven[: MOST_DRIVEN // 2 : 10] + self.driven[MOST_DRIVEN // 2 :]
            self.driven.append([message["cycle_time_s"], message["speed_kmh"] and round(message["speed_kmh"], 2)])
        self.latest[topic] = message
        self.news.set()
        self.news.clear()


class Cursor:
    """What one screen has been told."""

    def __init__(self, hub: Hub, for_driver: bool, greeting: Message) -> None:
        self._hub, self._for_driver, self._greeting = hub, for_driver, greeting
        self._topics: tuple[Topic, ...] = ("trace", "state", "speed", "result")
        if not for_driver:
            self._topics += ("devices", "sample", "broker")
        self._told: dict[str, Any] = {}
        self._counts: dict[str, int] = {}

    async def next_message(self) -> Message:
        """Return what has changed. After a while it returns without news, so the screen knows the link to be up."""
        await asyncio.sleep(SHORTEST_INTERVAL_S)
        if not (message := self._changes()):
            with suppress(TimeoutError):
                async with asyncio.timeout(LONGEST_INTERVAL_S):
                    await self._hub.news.wait()
            message = self._changes()
        return message | {"now_s": time.perf_counter()}

    def _changes(self) -> Message:
        message, self._greeting = self._greeting, {}
        for topic in self._topics:
            if (latest := self._hub.latest.get(topic)) is not self._told.get(topic):
                message[topic] = self._told[topic] = latest
        if self._for_driver and "state" in message:
            message["state"] = {key: message["state"][key] for key in DRIVER_STATE}
        self._add_rows(message, "driven", self._hub.driven)
        if not self._for_driver:
            self._add_rows(message, "events", self._hub.events, MOST_EVENTS_AT_ONCE)
        return message

    def _add_rows(self, message: Message, name: str, rows: list[Any], most: int | None = None) -> None:
        anew = self._told.get(name) is not rows
        added = rows[0 if anew else self._counts[name] :]
        if anew or added:
            message[name] = {"anew": anew, "rows": added[-most:] if most else added}
        self._told[name], self._counts[name] = rows, len(rows)
