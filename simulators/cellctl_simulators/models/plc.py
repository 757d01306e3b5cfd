"""What the simulated controllers share."""

from collections.abc import Mapping
from typing import Protocol

WATCHDOG_S = 5.0
Signals = Mapping[str, float | bool | str]


class RefusalError(Exception):
    """A command that the real device would not take now."""


class Plc(Protocol):
    """A device as its register map sees it."""

    identity: str

    def signals(self) -> Signals: ...

    def command(self, name: str, value: float | bool | str | None) -> None: ...


class Watchdog:
    """A watchdog, which counts only while its device is at work. Once tripped, it stays so until someone resets it."""

    def __init__(self) -> None:
        self.armed = True
        self.tripped = False
        self._starved_s = 0.0
        self._last: object = None

    def feed(self) -> None:
        self._starved_s = 0.0

    def beat(self, count: object) -> None:
        if count != self._last:
            self._last = count
            self.feed()

    def step(self, dt_s: float, at_work: bool) -> None:
        self._starved_s = self._starved_s + dt_s if at_work and self.armed else 0.0
        self.tripped = self.tripped or self._starved_s > WATCHDOG_S

    def reset(self) -> None:
        self.tripped = False
        self.feed()


class SafetyCircuit:
    """The hard-wired relay. It latches, and it notes whatever tries to start while it is open."""

    INPUTS = ("emergency_stop", "guard_open", "gas_alarm", "fire_alarm")
    NOTICE_S = 0.5  # a controller cannot know sooner

    def __init__(self) -> None:
        self.opened_by: set[str] = set()
        self.restarts: list[str] = []
        self._open_s = 0.0

    def step(self, dt_s: float) -> None:
        self._open_s = self._open_s + dt_s if self.opened_by else 0.0

    def allow_start(self, what: str) -> None:
        if self.opened_by:
            if self._open_s > self.NOTICE_S:
                self.restarts.append(what)
            raise RefusalError
