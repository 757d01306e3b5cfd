"""The vehicle's own values, by OBD-II on CAN. It only asks: services 01 and 09 change nothing in an ECU."""

import asyncio
import math
from contextlib import suppress
from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from cellctl.devices import ChannelsReading, Identity, Site
from cellctl.model.base import Number
from cellctl_drivers.can_bus import EXTENDED, CanSettings, NotSentError, can_port
from cellctl_drivers.iso_tp import SEND_THE_REST, Reassembler, single_frame

Value = Literal["engine_speed_rpm", "pedal_pct", "coolant_c", "oil_c"]
PIDS = {"engine_speed_rpm": 0x0C, "pedal_pct": 0x49, "coolant_c": 0x05, "oil_c": 0x5C}
_BYTES = {0x0C: 2, 0x49: 1, 0x05: 1, 0x5C: 1}
# The reply to each pair fits one frame.
FAST, SLOW = ("engine_speed_rpm", "pedal_pct"), ("coolant_c", "oil_c")
SLOW_PERIOD_S = 1.0
FAST_AGE_S, SLOW_AGE_S = 0.25, 3.0
CURRENT_DATA, ASK_VIN, REPLY, REFUSAL = 0x01, bytes([0x09, 0x02]), 0x40, 0x7F
REPLY_S, LOOK_S = 0.05, 0.005  # an ECU has 50 ms to begin its reply
VIN_ATTEMPTS = 3
PAST_THE_FLOOR_PCT = 110  # further than this, pedal_floored_pct is wrong, and would call part pedal full


class ObdSettings(CanSettings):
    request_id: int = Field(default=0x7E0, ge=0, le=0x1FFF_FFFF)
    reply_id: int = Field(default=0x7E8, ge=0, le=0x1FFF_FFFF)
    values: list[Value] = Field(default_factory=lambda: list(get_args(Value)), min_length=1)
    pedal_released_pct: Number = Field(default=0, ge=0, le=100)
    pedal_floored_pct: Number = Field(default=100, ge=0, le=100)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.pedal_floored_pct - self.pedal_released_pct < 10:
            raise ValueError("pedal_floored_pct should be at least 10 above pedal_released_pct")
        if self.request_id in (0x7DF, 0x18DB33F1):
            raise ValueError("request_id should be one ECU's, such as 0x7E0 or 0x18DA10F1, not the broadcast id")
        return self

    @property
    def ids(self) -> tuple[int, int]:
        """The CAN ids of the request and the reply."""
        flag = EXTENDED if max(self.request_id, self.reply_id) > 0x7FF else 0
        return self.request_id | flag, self.reply_id | flag

    @property
    def pedal_counts(self) -> tuple[int, int]:
        return round(2.55 * self.pedal_released_pct), round(2.55 * self.pedal_floored_pct)


def decode_pids(reply: bytes) -> dict[int, int]:
    """Return each PID's raw value; none from a reply that is cut short or holds a PID that was never asked for."""
    if reply[:1] != bytes([CURRENT_DATA | REPLY]):
        return {}
    values, rest = {}, reply[1:]
    while rest:
        size = _BYTES.get(rest[0])
        if size is None or len(rest) <= size:
            return {}
        values[rest[0]], rest = int.from_bytes(rest[1 : 1 + size], "big"), rest[1 + size :]
    return values


def decode_vin(reply: bytes) -> str | None:
    vin = reply[3:]
    return vin.decode() if reply[:3] == b"\x49\x02\x01" and len(vin) == 17 and vin.isalnum() else None


class Obd:
    role = "channels"
    Settings = ObdSettings

    def __init__(self, settings: ObdSettings, site: Site) -> None:
        if site.shared((*settings.bus, "obd", settings.request_id), lambda: self) is not self:
            raise ValueError(f"another section asks the ECU 0x{settings.request_id:X} on this bus already")
        self.names = tuple(dict.fromkeys(settings.values))
        self.vin: str | None = None
        self._settings, self._port, self._replies = settings, can_port(settings, site), Reassembler()
        self._raw: dict[int, tuple[int, float]] = {}  # by PID, with the earliest time at which it can have come
        self._looked_s = self._slow_asked_s = -math.inf
        self._vin_attempts = 0

    @property
    def identity(self) -> Identity:
        """The identity, with the VIN. An ECU that slept at the opening gives that once the key is on."""
        name = "OBD-II simulator" if self._port.simulated else "OBD-II"
        return Identity(f"{name}, VIN {self.vin}" if self.vin else f"{name}, no VIN given (is the key on?)")

    async def open(self) -> Identity:
        await self._ask(ASK_VIN, 4 * REPLY_S)
        return self.identity

    async def close(self) -> None:
        self._port.close()

    async def read(self) -> ChannelsReading:
        loop = asyncio.get_running_loop()
        awake = await self._ask_for(FAST)
        if loop.time() - self._slow_asked_s > SLOW_PERIOD_S - REPLY_S:
            self._slow_asked_s = loop.time()
            awake |= await self._ask_for(SLOW)
        elif awake and self.vin is None and self._vin_attempts < VIN_ATTEMPTS:
            self._vin_attempts += 1
            await self._ask(ASK_VIN, REPLY_S)
        return ChannelsReading(values={name: self._value(name, loop.time()) for name in self.names})

    def _value(self, name: str, now_s: float) -> float | None:
        raw, at_s = self._raw.get(PIDS[name], (0, -math.inf))
        if now_s - at_s > (FAST_AGE_S if name in FAST else SLOW_AGE_S):
            return None
        if name == "pedal_pct":
            released, floored = self._settings.pedal_counts
            pedal_pct = 100 * (raw - released) / (floored - released)
            return min(max(pedal_pct, 0.0), 100.0) if pedal_pct <= PAST_THE_FLOOR_PCT else None
        return raw / 4 if name == "engine_speed_rpm" else raw - 40.0

    async def _ask_for(self, names: tuple[str, ...]) -> bool:
        """Ask for these channels' PIDs, and return whether the ECU answered.

        An ECU leaves out the PIDs that it lacks, and keeps silent if it has none of them.
        """
        pids = [PIDS[name] for name in names if name in self.names]
        return bool(pids) and await self._ask(bytes([CURRENT_DATA, *pids]), REPLY_S)

    async def _ask(self, request: bytes, limit_s: float) -> bool:
        """Send a request, and return whether the ECU answered in time.

        A late reply names its PIDs, so it still counts while it is young.
        """
        loop = asyncio.get_running_loop()
        with suppress(NotSentError):  # with the key off, nothing acknowledges a frame
            await self._look()
            await self._port.send(self._settings.ids[0], single_frame(request))
            end_s = loop.time() + limit_s
            while loop.time() < end_s:
                await asyncio.sleep(LOOK_S)
                for reply in await self._look():
                    if reply[0] == request[0] | REPLY or reply[:2] == bytes([REFUSAL, request[0]]):
                        return True
        return False

    async def _look(self) -> list[bytes]:
        frames, replies = await self._port.receive(), []
        since_s, self._looked_s = self._looked_s, asyncio.get_running_loop().time()
        request_id, reply_id = self._settings.ids
        for frame in frames:
            if frame.id != reply_id:
                continue
            if reply := self._replies.take(frame.data):
                self._raw |= {pid: (raw, since_s) for pid, raw in decode_pids(reply).items()}
                self.vin = decode_vin(reply) or self.vin
                replies.append(reply)
            elif self._replies.wants_flow_control:
                await self._port.send(request_id, SEND_THE_REST)
        return replies
