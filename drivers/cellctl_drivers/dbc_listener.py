"""Named signals from a bus, each with the time at which it came."""

import asyncio
import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from cellctl.devices import DeviceError, Identity
from cellctl_drivers.can_bus import CanPort
from cellctl_drivers.dbc_signal import Signal

LOOK_S = 0.01
FIRST_LISTEN_S = 0.5
FIRST_FRAMES = 6
JITTER = 1.1  # of a few frames' spacing


class Heard(NamedTuple):
    name: str
    value: float | None  # None where the frame says "no value"
    stamp_s: float  # by the interface's clock
    earliest_s: float  # by the loop's: it cannot have come before this


class SignalListener:
    def __init__(self, port: CanPort, signals: Mapping[str, Signal]) -> None:
        self.port, self.signals = port, signals
        self.latest: dict[str, Heard] = {}
        self.on_heard: Callable[[Heard], None] = lambda heard: None
        self._by_id: dict[int, list[tuple[str, Signal]]] = defaultdict(list)
        for name, signal in signals.items():
            self._by_id[signal.can_id].append((name, signal))
        self._looked_s: float | None = None
        self._bus_is_alive = False

    def identity(self, what: str) -> Identity:
        name = f"{what} simulator" if self.port.simulated else what
        return Identity(f"{name}, by its DBC")

    async def look(self) -> list[Heard]:
        """Return all that was heard since the last look, in order."""
        frames = await self.port.receive()
        now_s = asyncio.get_running_loop().time()
        since_s, self._looked_s = now_s if self._looked_s is None else self._looked_s, now_s
        self._bus_is_alive |= bool(frames)
        frames, news = [frame for frame in frames if frame.id in self._by_id], []
        for can_id, stamp_s, data in frames:
            # Frames wait in a buffer, so that being found now does not make one fresh.
            earliest_s = min(since_s + max(stamp_s - frames[0].time_s, 0), now_s)
            for name, signal in self._by_id[can_id]:
                if signal.is_in(data):
                    news.append(heard := Heard(name, signal.decode(data), stamp_s, earliest_s))
                    self.latest[name] = heard
                    self.on_heard(heard)
        return news

    def age_s(self, name: str) -> float:
        heard = self.latest.get(name)
        return asyncio.get_running_loop().time() - heard.earliest_s if heard else math.inf

    def value(self, name: str, max_age_s: float) -> float | None:
        return self.latest[name].value if self.age_s(name) <= max_age_s else None

    def why_not(self, name: str) -> str:
        signal = self.signals[name]
        if name in self.latest:
            marked = self.latest[name].value is None
            return f"{signal} has no value" if marked else f"{signal} last came {self.age_s(name):.1f} s ago"
        if self._bus_is_alive:
            return f"the bus carries frames, but not {signal}; check the channel and the DBC"
        return f"no frames with {signal}, nor any others; check the power, the bit rate and the termination"

    async def expect_rate(self, names: tuple[str, ...], least_hz: float) -> None:
        """Listen for a moment and refuse a signal that is absent or slow, so that this is found before a test."""
        stamps: dict[str, list[float]] = {name: [] for name in names}
        for _ in range(round(FIRST_LISTEN_S / LOOK_S)):
            for heard in await self.look():
                stamps.get(heard.name, []).append(heard.stamp_s)
            if all(len(stamps_s) >= FIRST_FRAMES for stamps_s in stamps.values()):
                break
            await asyncio.sleep(LOOK_S)
        for name, stamps_s in stamps.items():
            if not stamps_s:
                raise DeviceError(self.why_not(name))
            step_s = median([b - a for a, b in pairwise(stamps_s)] or [FIRST_LISTEN_S])
            if step_s > JITTER / least_hz:
                raise DeviceError(f"{self.signals[name]} comes at about {1 / step_s:.0f} Hz; {least_hz:g} Hz is needed")
