"""A dyno on CAN, described by a DBC and a map of its signals."""

import asyncio
import math
from typing import Any, ClassVar, Literal

from pydantic import Field

from cellctl.devices import DeviceError, DynoReading, Identity, Site
from cellctl.files.documents import PathText
from cellctl.model.base import Number
from cellctl_drivers.can_bus import CanSettings, can_port
from cellctl_drivers.dbc_dyno_map import FLAGS, DynoMap, DynoMapFile
from cellctl_drivers.dbc_listener import LOOK_S, Heard, SignalListener

SPEED_RATE_HZ = 20  # as the controller reads it, and as Sub-Annex 5, 2.3.1.2 asks of two axles
NEW_IN_EACH_READING = ("speed_kmh", "distance_m")


class DbcDynoSettings(CanSettings):
    map: PathText
    max_age_s: Number = Field(default=0.3, ge=0.1, le=1)


class DbcDyno:
    role = "dyno"
    Settings = DbcDynoSettings
    file_models: ClassVar = {"can-map": DynoMapFile}

    def __init__(self, settings: DbcDynoSettings, site: Site) -> None:
        self._map, self._max_age_s = DynoMap(site.folder / settings.map), settings.max_age_s
        self.map = self._map.file  # for the record
        self._bus = SignalListener(can_port(settings, site), self._map.read)
        self._bus.on_heard = self._take
        self._awaited = set(NEW_IN_EACH_READING)
        self._distance_m: float | None = None
        self._alive: Heard | None = None  # when it last changed
        self._read_s = -math.inf
        self._beats = 0

    async def open(self) -> Identity:
        await self._bus.expect_rate(NEW_IN_EACH_READING, SPEED_RATE_HZ)
        return self._bus.identity("CAN dyno")

    async def close(self) -> None:
        self._bus.port.close()

    async def read(self) -> DynoReading:
        loop = asyncio.get_running_loop()
        end_s = loop.time() + self._max_age_s
        while True:
            await self._bus.look()
            if not (problem := self._problem(loop.time())):
                break
            if loop.time() >= end_s:
                self._bus.port.drop_unsent()
                raise DeviceError(problem)
            await asyncio.sleep(LOOK_S)
        self._awaited, self._read_s = set(NEW_IN_EACH_READING), loop.time()
        values = {name: self._meaning(name, heard.value) for name, heard in self._bus.latest.items() if name != "alive"}
        values["distance_m"] = self._distance_m
        return DynoReading(**values)

    async def set_load(self, f0_n: float, f1_n_per_kmh: float, f2_n_per_kmh2: float, inertia_kg: float) -> None:
        await self._write(f0_n=f0_n, f1_n_per_kmh=f1_n_per_kmh, f2_n_per_kmh2=f2_n_per_kmh2, inertia_kg=inertia_kg)

    async def set_mode(self, mode: Literal["idle", "road", "speed"]) -> None:
        choice = self.map.write.get("mode")
        if choice is None or mode not in choice.states:
            raise DeviceError(f"its map cannot command the mode {mode}")
        await self._write(mode=choice.states[mode])

    async def set_speed(self, speed_kmh: float) -> None:
        if "speed_set_kmh" not in self._map.write:
            raise DeviceError("its map has no speed_set_kmh, so it cannot motor. Use --method iterative")
        await self._write(speed_set_kmh=speed_kmh)

    async def heartbeat(self, count: int) -> None:
        """Send a count of its own, which goes up in ones, so that a signal of a single bit changes too."""
        if "heartbeat" in self._map.write:
            self._beats += 1
            await self._send({"heartbeat": self._beats})

    def _take(self, heard: Heard) -> None:
        self._awaited.discard(heard.name)
        if heard.name == "distance_m" and heard.value is not None:
            self._distance_m = self._map.read["distance_m"].unwrapped(heard.value, self._distance_m)
        elif heard.name == "alive" and (self._alive is None or heard.value != self._alive.value):
            self._alive = heard

    def _problem(self, now_s: float) -> str | None:
        for name in self._map.read:
            if name in self._awaited or self._bus.value(name, self._max_age_s) is None:
                return self._bus.why_not(name)
        if self._alive and now_s - self._alive.earliest_s > self._max_age_s:
            return f"its frames are only repeated: {self._map.read['alive']} stands still"
        return None

    def _meaning(self, name: str, value: float | None) -> Any:
        choice = self.map.read[name]
        if name == "mode":
            return next((mode for mode, number in choice.states.items() if number == value), f"unknown ({value:g})")
        return bool(value) != choice.inverted if name in FLAGS else value

    async def _write(self, **values: float) -> None:
        raw = {}
        for name, value in values.items():
            if (signal := self._map.write.get(name)) is None:
                raise DeviceError(f"its map cannot command {name}")
            raw[name] = signal.to_raw(value)
            if not signal.bits.limits[0] <= raw[name] <= signal.bits.limits[1] or raw[name] in signal.no_value:
                raise DeviceError(f"{name} = {value:g} does not fit {signal}")
        await self._send(raw)

    async def _send(self, raw: dict[str, float]) -> None:
        """Send these raw values, but not to a dyno that is not heard.

        A CAN controller holds a frame until someone takes it.
        """
        if asyncio.get_running_loop().time() - self._read_s > self._max_age_s:
            await self.read()
        for signal, data in self._map.frames(raw):
            await self._bus.port.send(signal.can_id, data, signal.fd)
