"""A Hioki power analyser's text interface. As on the instrument, an error ends the line and gets no reply."""

import math
from collections.abc import Mapping, Sequence

from cellctl_drivers.hioki_channel import Items
from cellctl_simulators.models.plc import RefusalError
from cellctl_simulators.models.power_analyser import PowerAnalyser
from cellctl_simulators.servers.wire import Served, Wire

LATE_S = 0.8
OVER_RANGE = "+999.99E+9"


def shown(value: float, digits: int) -> str:
    """Write a value in units, thousands or millions, as on the display."""
    exponent = 3 * int(math.log10(max(abs(value), 1)) // 3)
    mantissa = value / 10**exponent
    return f"{mantissa:+.{digits - len(str(int(abs(mantissa))))}f}E+{exponent}"


class HiokiServer(Served):
    """Answers as a power analyser does.

    `items` has each channel's names. A fault on any of `wires` is one of the line that they share.
    """

    def __init__(self, analyser: PowerAnalyser, items: Mapping[int, Items], wires: Sequence[Wire]) -> None:
        super().__init__()
        self._analyser, self._wires = analyser, wires
        self._items = {
            f"{name}{number}".upper(): (analyser.channels[number], quantity)
            for number, names in items.items()
            for quantity, name in names
        }

    def serve_one(self) -> bool:
        line, terminator, after = self.buffer.partition(b"\n")
        if not terminator:
            return False
        self.buffer = after
        wire = next((wire for wire in self._wires if wire.fault), self._wires[0])
        if wire.fault in ("silent", "exception"):
            return True
        try:
            answers = [self._execute(command.strip()) for command in line.decode("ascii", "replace").upper().split(";")]
        except RefusalError:
            return True
        if reply := ";".join(filter(None, answers)):
            wire.deliver(reply.encode("ascii") + b"\r\n", self.send, LATE_S, unchecked=None)
        return True

    def _execute(self, command: str) -> str | None:
        analyser = self._analyser
        header, _, data = command.removeprefix(":").partition(" ")
        if header == "*IDN?":
            return analyser.identity
        if header in ("INTEGRATE:STATE?", "INTEG:STAT?"):
            return self._named(":INTEGRATE:STATE", analyser.state)
        if header in ("MEASURE?", "MEAS?"):
            return ";".join(self._named(item, self._value(item)) for item in data.split(","))
        if header in ("INTEGRATE:STATE", "INTEG:STAT"):
            analyser.set_state(data)
        elif header in ("HEADER", "HEAD") and data in ("ON", "OFF"):
            analyser.headers = data == "ON"
        else:
            raise RefusalError
        return None

    def _named(self, name: str, value: str) -> str:
        return f"{name} {value}" if self._analyser.headers else value

    def _value(self, item: str) -> str:
        if item == "TIME":
            seconds = int(self._analyser.elapsed_s + 1e-6)
            return f"{seconds // 3600:05},{seconds // 60 % 60:02},{seconds % 60:02}"
        if item not in self._items:
            raise RefusalError
        channel, quantity = self._items[item]
        if quantity in ("charge", "energy"):
            return shown(channel.charge_ah if quantity == "charge" else channel.energy_wh, 6)
        if quantity == "voltage":
            return shown(abs(channel.voltage_v), 5)  # r.m.s., as the current is
        if channel.over_range:
            return OVER_RANGE
        return shown(abs(channel.current_a) if quantity == "current" else channel.power_w, 5)
