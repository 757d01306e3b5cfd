"""The analyser bench's AK interface."""

import asyncio
import math

from cellctl_drivers.analyser import AkSettings
from cellctl_simulators.models.analysers import AnalyserBench, Channel
from cellctl_simulators.servers.counter import CounterInterface
from cellctl_simulators.servers.wire import Served, Wire

LATE_S = 0.8
OVER_RANGE_SHARE = 1.05


class AkInterface:
    def __init__(self, bench: AnalyserBench, settings: AkSettings) -> None:
        self._bench, self._codes = bench, settings.codes
        self._gases = {number: gas for gas, number in settings.channels.items()}
        self._co2_per_ppm = 1e-4 if settings.co2_unit == "pct" else 1.0
        self._sources = {"STBY": "standby", "SMGA": "sample", "SNGA": "zero", self._codes.span_gas: "span"}

    @property
    def _channels(self) -> dict[int, Channel]:
        first, second = self._bench.swapped or ("", "")
        other = {first: second, second: first}
        return {number: self._bench.channels[other.get(gas, gas)] for number, gas in self._gases.items()}

    def answer(self, request: str, busy: bool) -> str:
        code, _, rest = request.partition(" ")
        target, _, data = rest.partition(" ")
        if not (target[:1] == "K" and target[1:].isdecimal()):
            return f"{code} 0 SE" if len(code) == 4 else "???? 0"
        number = int(target[1:])
        if number and number not in self._gases:
            return f"{code} 0 {target} NA"
        if code.startswith("A"):
            words = self._query(code, number)
        elif busy:
            words = "BS"
        elif code != "SREM" and not self._bench.remote:
            words = f"{target} OF"
        else:
            words = self._command(code, number, data)
        return "???? 0" if words is None else f"{code} {min(len(self._errors(0)), 9)} {words}".rstrip()

    def _errors(self, number: int) -> list[int]:
        return [channel.error for own, channel in self._channels.items() if channel.error and number in (0, own)]

    def _query(self, code: str, number: int) -> str | None:
        bench, channel = self._bench, self._channels.get(number)
        if code == "AKEN":
            return f"cellctl analyser bench SIMULATOR {bench.serial_number}"
        if code == "ASTF":
            return " ".join(map(str, self._errors(number)))
        if code == "AKFG" and not bench.swapped:  # a swap is the harder to find on a bench that lists no components
            return " ".join(f"{gas.upper()} K{own}" for own, gas in sorted(self._gases.items()))
        if code == "ASTZ":
            source = next(name for name, gas_input in self._sources.items() if gas_input == bench.source)
            mode = self._codes.nox_mode if bench.converting else self._codes.no_mode
            state = f"{'SREM' if bench.remote else 'SMAN'} {source}"
            return f"{state} {mode}" if channel in (None, bench.channels["nox"]) else state
        if code == "AKON":
            channels = self._channels
            numbers = [number] if number else range(1, max(channels) + 1)
            return " ".join(self._concentration(channels.get(asked)) for asked in numbers)
        if code not in ("AEMB", "AMBE", "AKAK"):
            return None
        if channel is None:
            return "DF"
        if code == "AEMB":
            return f"M{channel.ranges.index(channel.range) + 1}"
        words = []
        for index, gas_range in enumerate(channel.ranges, 1):
            shown = self._shown(channel, gas_range.end_ppm if code == "AMBE" else gas_range.span_gas_ppm)
            words += [f"M{index}", shown if code == "AMBE" or gas_range.tells_span_gas else "#"]
        return " ".join(words)

    def _command(self, code: str, number: int, data: str) -> str | None:
        bench, codes, channel = self._bench, self._codes, self._channels.get(number)
        if code in ("SREM", "SMAN"):
            bench.remote = code == "SREM"
        elif code in self._sources:
            bench.source = self._sources[code]
        elif code in (codes.no_mode, codes.nox_mode):
            if channel not in (None, bench.channels["nox"]):
                return "NA"
            bench.converting = code == codes.nox_mode and not bench.mode_stuck
        elif code not in (codes.select_range, codes.store_zero, codes.store_span):
            return None
        elif channel is None:
            return "DF"
        elif code == codes.select_range:
            ranges = {f"M{index}": gas_range for index, gas_range in enumerate(channel.ranges, 1)}
            if data not in ranges:
                return "DF"
            channel.range = ranges[data]
        elif code == codes.store_zero:
            return "" if bench.source == "zero" and channel.store_zero() else "NA"
        else:
            return "" if bench.source == "span" and channel.store_span() else "NA"
        return ""

    def _concentration(self, channel: Channel | None) -> str:
        if channel is None or self._bench.values_missing:
            return "#"
        ppm = channel.reading_ppm()
        most_ppm = min(
            OVER_RANGE_SHARE * channel.range.end_ppm,
            channel.saturates_at_ppm if self._bench.source == "sample" else math.inf,
        )
        return "#9999" if ppm > most_ppm else self._shown(channel, ppm)

    def _shown(self, channel: Channel, ppm: float) -> str:
        return f"{ppm * (self._co2_per_ppm if channel is self._bench.channels['co2'] else 1):.6G}"


class AkServer(Served):
    def __init__(self, interface: AkInterface | CounterInterface, wire: Wire) -> None:
        super().__init__()
        self._interface, self._wire = interface, wire

    def data_received(self, data: bytes) -> None:
        """Take a request after the client's own turn, so that its poll and its commands alternate as on a real line."""
        asyncio.get_running_loop().call_soon(super().data_received, data)

    def serve_one(self) -> bool:
        before, terminator, after = self.buffer.partition(b"\x03")
        if not terminator:
            return False
        self.buffer = after
        _, began, frame = before.rpartition(b"\x02")
        if began and frame and self._wire.fault != "silent":
            answer = self._interface.answer(frame[1:].decode("ascii", "replace"), self._wire.fault == "exception")
            reply = b"\x02" + frame[:1] + answer.encode("ascii", "replace") + b"\x03"
            self._wire.deliver(reply, self.send, LATE_S, unchecked=None)
        return True
