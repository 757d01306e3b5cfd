"""Every cell that a broker knows, as its messages tell. Any message may be malformed, and is then ignored."""

import asyncio
import time
from collections import deque
from typing import Annotated, Any, Literal
from urllib.parse import unquote

import aiomqtt
from pydantic import BaseModel, ConfigDict, Field, Strict

from cellctl.mqtt.connection import RETRY_S, ROOT, Broker, ConnectionLog

MOST_CELLS = 500
LONGEST_PAYLOAD_BYTES = 1_000_000
STALE_S = 5.0
POINT_EVERY_S = 0.5
MOST_POINTS = 4000
Value = Annotated[float, Strict(), Field(ge=-1e9, le=1e9)]
Text = Annotated[str, Field(max_length=5000)]


class _Payload(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _State(_Payload):
    state: Text
    run: Text | None = None
    procedure: Text | None = None
    vehicle: Text | None = None
    phase: Text | None = None
    alarms: list[Text] = Field(default=[], max_length=200)
    void_reasons: list[Text] = Field(default=[], max_length=200)
    step: Text | None = None
    cycle: Value | None = None
    duration_s: Value | None = None
    simulated: bool = False
    regulated: bool | None = None
    reason: Text | None = None
    verdict: Text | None = None
    digest: Text | None = None


class _Telemetry(_Payload):
    time_s: Value | None = None
    cycle_time_s: Value | None = None
    speed_kmh: Value | None
    target_speed_kmh: Value | None = None
    fan_air_speed_kmh: Value | None = None
    cvs_flow_m3_per_min: Value | None = None
    temperature_c: Value | None = None


class _Event(_Payload):
    utc: Text
    level: Text
    message: Text


class _Ranges(_Payload):
    range_km: Value | None = None
    aer_km: Value | None = None


class _Reported(_Payload):
    co2_g_per_km: Value | None = None
    fuel_kg_per_100km: Value | None = None
    recharge_energy_kwh: Value | None = None
    electric: _Ranges | None = None
    charge_depleting: _Ranges | None = None


class _Result(_Payload):
    verdict: Literal["valid", "void", "unverified"]
    simulated: bool = False
    regulated: bool = False
    deviations: list[str] = Field(default_factory=list)
    cause: Text | None = None
    reported: _Reported | None = None


_MODELS: dict[str, type[_Payload]] = {"state": _State, "telemetry": _Telemetry, "events": _Event, "result": _Result}


class WatchedCell:
    def __init__(self) -> None:
        self.status = "online"
        self.latest: dict[str, dict[str, Any]] = {}
        self.events: deque[dict[str, Any]] = deque(maxlen=20)
        self.points: list[list[float | None]] = []  # a new list for each cycle
        self._heard_s = float("-inf")

    @property
    def link(self) -> str:
        if self.status == "offline":
            return "offline"
        return "online" if time.monotonic() - self._heard_s < STALE_S else "stale"

    def take(self, kind: str, message: dict[str, Any]) -> None:
        if kind == "state" and message["run"] != self.latest.get("state", message)["run"]:
            self.points = []
        self.latest[kind] = message
        if kind == "events":
            self.events.append(message)
        elif kind == "telemetry":
            self._heard_s = time.monotonic()
            # The state's duration is that of one cycle, so the points are too.
            time_s = message["time_s"] if message["cycle_time_s"] is None else message["cycle_time_s"]
            if time_s is not None and message["target_speed_kmh"] is not None:
                self._add_point(time_s, message["target_speed_kmh"], message["speed_kmh"])

    def _add_point(self, time_s: float, target_kmh: float, speed_kmh: float | None) -> None:
        last_s = self.points[-1][0] if self.points else None
        if last_s is not None and time_s < last_s:
            self.points = []
        elif last_s is not None and time_s - last_s < POINT_EVERY_S - 1e-6:
            return
        elif len(self.points) >= MOST_POINTS:
            self.points = self.points[MOST_POINTS // 2 :]
        self.points.append([time_s, round(target_kmh, 1), speed_kmh and round(speed_kmh, 1)])


class Fleet:
    def __init__(self, broker: Broker) -> None:
        self.broker = broker
        self.cells: dict[str, WatchedCell] = {}
        self.error: str | None = "not connected yet"
        self.taken = 0

    def take(self, topic: str, payload: bytes) -> None:
        levels = topic.split("/")
        if (
            len(levels) != 3
            or levels[0] != ROOT
            or not 0 < len(levels[1]) <= 1200
            or len(payload) > LONGEST_PAYLOAD_BYTES
        ):
            return
        name, kind = unquote(levels[1]), levels[2]
        if name not in self.cells and len(self.cells) >= MOST_CELLS:
            return
        if kind == "status" and payload in (b"online", b"offline"):
            self.cells.setdefault(name, WatchedCell()).status = payload.decode()
        elif kind in _MODELS:
            try:
                message = _MODELS[kind].model_validate_json(payload).model_dump()
            except ValueError:
                return
            self.cells.setdefault(name, WatchedCell()).take(kind, message)
            self.taken += 1

    async def follow(self) -> None:
        """Take the broker's messages until cancelled, connecting again after any failure."""
        connection_log = ConnectionLog(self.broker.address, "watch")
        while True:
            try:
                async with self.broker.client() as client:
                    await client.subscribe(f"{ROOT}/+/+")
                    self.error = None
                    connection_log.connected()
                    async for message in client.messages:
                        self.take(message.topic.value, message.payload)
            except (aiomqtt.MqttError, OSError, UnicodeError) as error:
                self.error = str(error)
                connection_log.failed(error)
            await asyncio.sleep(RETRY_S)
