"""The Isabellenhuette IVT-S current and voltage sensor, on CAN."""

import asyncio
from collections import deque
from contextlib import suppress
from typing import Literal

from pydantic import Field

from cellctl.devices import BatteryReading, DeviceError, Identity, Site
from cellctl.regulations import BRIEF_GAP_S
from cellctl_drivers.can_bus import CanSettings, Frame, can_port
from cellctl_drivers.charge import ChargeIntegrator

CURRENT, VOLTAGE, CHARGE, ENERGY = 0, 1, 6, 7
SET_MODE, CONFIGURE, ASK_CONFIGURATION, SERIAL_NUMBER, REPLY, RESTARTED = 0x34, 0x20, 0x60, 0x7B, 0x80, 0xBF
CYCLIC, LITTLE_ENDIAN, INVERTED = 0x02, 0x40, 0x80  # in a result's configuration
SERIAL_NUMBER_REPLY = 0xBB
BAD_RESULT = 0x20 | 0x80  # 0x40 is an error on any channel, an unwired voltage input included
PERIODS_MS = {CURRENT: 20, VOLTAGE: 20, CHARGE: 100, ENERGY: 100}
SIMULATOR_SERIAL_NUMBER = b"SIMU"


class _NoReplyError(DeviceError):
    """The sensor did not reply, though the bus works as far as can be told."""


class IvtSettings(CanSettings):
    discharge: Literal["negative", "positive"]
    result_id: int = Field(default=0x521, ge=0, le=0x7F8)
    command_id: int = Field(default=0x411, ge=0, le=0x7FF)
    reply_id: int = Field(default=0x511, ge=0, le=0x7FF)


def decode_result(data: bytes, index: int, form: int = 0) -> tuple[int, int] | None:
    """Return a result's count and value, or None for a frame that is malformed or that the sensor marks as bad."""
    if len(data) != 6 or data[0] != index or data[1] & BAD_RESULT:
        return None
    value = int.from_bytes(data[2:], "little" if form & LITTLE_ENDIAN else "big", signed=True)
    return data[1] & 0x0F, -value if form & INVERTED else value


class IvtS:
    role = "batteries"
    Settings = IvtSettings

    def __init__(self, settings: IvtSettings, site: Site) -> None:
        self._settings = settings
        if site.shared((*settings.bus, settings.result_id), lambda: self) is not self:
            raise ValueError(f"result_id 0x{settings.result_id:X} is another sensor's on this bus; give each its own")
        self._port = can_port(settings, site)
        self._sign = 1 if settings.discharge == "negative" else -1
        self._totals = ChargeIntegrator()
        self._replies: dict[int, bytes] = {}
        self._forms: dict[int, int] | None = None  # each result's byte order and sign, once asked for
        self._held: deque[Frame] = deque(maxlen=100)  # results that came before that
        self._asking = asyncio.Lock()
        self._has_news = False
        self._voltage_at_s = 0.0
        self._counter_ah: float | None = None

    async def open(self) -> Identity:
        serial = (await self._command(bytes([SERIAL_NUMBER]), SERIAL_NUMBER_REPLY))[1:5]
        name = "IVT-S simulator" if serial == SIMULATOR_SERIAL_NUMBER else "IVT-S"
        return Identity(f"{name}, serial number {int.from_bytes(serial, 'big')}")

    async def close(self) -> None:
        self._port.close()

    async def configure(self) -> None:
        """Have the sensor send its results at the periods that a test needs.

        Byte order and sign stay as they are stored, because a sensor that loses its power goes back to those.
        """
        forms = await self._known_forms()
        await self._set(bytes([SET_MODE, 0, 1]))
        for index, period_ms in PERIODS_MS.items():
            await self._set(bytes([CONFIGURE + index, CYCLIC | forms.get(index, 0)]) + period_ms.to_bytes(2, "big"))
        await self._set(bytes([SET_MODE, 1, 1]))

    async def read(self) -> BatteryReading:
        await self._known_forms()
        await self._drain()
        totals = self._totals
        if not self._has_news or totals.open_gap_s > BRIEF_GAP_S:
            raise DeviceError(f"no good current frames with id 0x{self._settings.result_id:X}")
        self._has_news, now_s = False, asyncio.get_running_loop().time()
        totals.check_stamps(now_s)
        has_voltage = totals.voltage_v is not None and now_s - self._voltage_at_s < 1
        return BatteryReading(
            current_a=totals.current_a,
            voltage_v=totals.voltage_v if has_voltage else None,
            charge_ah=totals.charge_as / 3600,
            energy_wh=totals.energy_ws / 3600 if has_voltage else None,
            lost_frames=totals.lost_frames,
            unbridged_s=totals.unbridged_s,
            counter_ah=self._counter_ah,
        )

    async def _drain(self) -> None:
        frames = await self._port.receive()
        if self._held and self._forms is not None:
            frames = [*self._held, *frames]
            self._held.clear()
        now_s, totals = asyncio.get_running_loop().time(), self._totals
        for can_id, stamp_s, data in frames:
            index = can_id - self._settings.result_id
            if can_id == self._settings.reply_id and data:
                self._replies[data[0]] = data
                if data[0] == RESTARTED:
                    totals.sensor_restarted()
            elif self._forms is None:
                self._held.append(Frame(can_id, stamp_s, data))
            elif result := decode_result(data, index, self._forms.get(index, 0)):
                count, value = result
                if index == CURRENT:
                    totals.add_current(self._sign * value / 1000, stamp_s, now_s, count)
                    self._has_news = True
                elif index == VOLTAGE:
                    totals.voltage_v, self._voltage_at_s = value / 1000, now_s
                elif index == CHARGE:
                    totals.add_counter(self._sign * value, stamp_s)
                    self._counter_ah = self._sign * value / 3600
                elif index == ENERGY:
                    totals.add_energy_counter(self._sign * value, stamp_s)

    async def _known_forms(self) -> dict[int, int]:
        async with self._asking:
            if self._forms is None:
                self._forms = await self._ask_forms()
            return self._forms

    async def _ask_forms(self) -> dict[int, int]:
        """Ask for each result's byte order and sign.

        A sensor that does not tell is taken to be as it left the factory, and `configure` makes it so.
        """
        forms = {}
        with suppress(_NoReplyError):
            for index in PERIODS_MS:
                reply = await self._command(bytes([ASK_CONFIGURATION + index]), CONFIGURE + index | REPLY)
                forms[index] = int.from_bytes(reply[1:2]) & (LITTLE_ENDIAN | INVERTED)
        return forms

    async def _set(self, command: bytes) -> None:
        reply = await self._command(command, command[0] | REPLY)
        if reply[1 : len(command)] != command[1:]:
            raise DeviceError(f"the sensor answered {reply.hex(' ')} to {command.hex(' ')}")

    async def _command(self, command: bytes, reply_code: int) -> bytes:
        self._replies.pop(reply_code, None)
        await self._port.send(self._settings.command_id, command.ljust(8, b"\0"))
        for _ in range(25):
            await asyncio.sleep(0.02)
            await self._drain()
            if reply := self._replies.pop(reply_code, None):
                return reply
        command_id = self._settings.command_id
        raise _NoReplyError(f"no reply to CAN id 0x{command_id:X}; check the bit rate and the termination")
