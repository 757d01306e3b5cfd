"""A bench of gas analysers that speaks AK."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field, field_validator

from cellctl.devices import AnalyserRange, AnalyserReading, DeviceError, Gas, GasInput, Identity, Site
from cellctl.model.base import Model
from cellctl.model.gases import REQUIRED_GASES
from cellctl_drivers import ak
from cellctl_drivers.ak import SHORTEST_INTERVAL_S
from cellctl_drivers.ak_line import AkEndpoint, AkLine, Code


class Codes(Model):
    """The codes that are unconfirmed, or that differ between makers."""

    span_gas: Code = "SEGA"
    store_zero: Code = "SNKA"
    store_span: Code = "SEKA"
    select_range: Code = "SEMB"
    no_mode: Code = "SENO"
    nox_mode: Code = "SNOX"


class AkSettings(AkEndpoint):
    channels: dict[Gas, Annotated[int, Field(ge=1, le=20)]]
    co2_unit: Literal["ppm", "pct"] = "ppm"
    codes: Codes = Codes()

    @field_validator("channels")
    @classmethod
    def _all_gases(cls, channels: dict[Gas, int]) -> dict[Gas, int]:
        needed = dict.fromkeys([*(gas.name for gas in REQUIRED_GASES), *channels])
        if len(set(channels.values())) != len(needed):
            raise ValueError(f"give each of {', '.join(needed)} a channel number of its own")
        return channels


class AkBench:
    role = "analyser"
    Settings = AkSettings

    def __init__(self, settings: AkSettings, site: Site) -> None:
        self._settings = settings
        self._line = AkLine(settings, SHORTEST_INTERVAL_S)
        self._ask = self._line.ask
        self._inputs = {"standby": "STBY", "sample": "SMGA", "zero": "SNGA", "span": settings.codes.span_gas}
        self._to_ppm = {gas: 1e4 if (gas, settings.co2_unit) == ("co2", "pct") else 1.0 for gas in settings.channels}
        self.gases = tuple(settings.channels)
        self.ranges: dict[Gas, list[AnalyserRange]] = {}

    async def open(self) -> Identity:
        identity = Identity(" ".join(await self._ask("AKEN")))
        for gas, channel in self._settings.channels.items():
            ends, spans = ak.by_range(await self._ask("AMBE", channel)), ak.by_range(await self._ask("AKAK", channel))
            self.ranges[gas] = [
                AnalyserRange(number=n, end_ppm=ends[n] * self._to_ppm[gas], span_gas_ppm=spans[n] * self._to_ppm[gas])
                for n in sorted(ends.keys() & spans.keys(), key=ends.__getitem__)
            ]
            if not self.ranges[gas]:
                raise DeviceError(f"channel {channel} ({gas}) has no range with a span gas")
        return identity

    async def close(self) -> None:
        self._line.close()

    async def read(self) -> AnalyserReading:
        values = [ak.number(word) for word in await self._ask("AKON")]
        channels = self._settings.channels
        if len(values) < max(channels.values()):
            raise DeviceError(f"the analyser sent {len(values)} values for {max(channels.values())} channels")
        raw = {gas: values[channel - 1] for gas, channel in channels.items()}
        return AnalyserReading(ppm={gas: v if v is None else v * self._to_ppm[gas] for gas, v in raw.items()})

    async def take_control(self) -> None:
        await self._set_state("SREM")

    async def select_input(self, source: GasInput) -> None:
        await self._set_state(self._inputs[source])

    async def select_range(self, gas: Gas, number: int) -> None:
        await self._ask(self._settings.codes.select_range, self._settings.channels[gas], f"M{number}")
        if not await self._on_range(gas, number):
            raise DeviceError(f"the {gas} analyser did not go to range {number}")

    async def confirm(self, source: GasInput, ranges: Mapping[Gas, int]) -> bool:
        state = await self._ask("ASTZ")
        on_ranges = [await self._on_range(gas, number) for gas, number in ranges.items()]
        return ak.in_state(state, ("SREM", self._inputs[source]), self._settings.channels.values()) and all(on_ranges)

    async def use_converter(self, used: bool) -> None:
        codes = self._settings.codes
        await self._ask(codes.nox_mode if used else codes.no_mode, self._settings.channels["nox"])

    async def store_zero(self, gas: Gas) -> None:
        await self._ask(self._settings.codes.store_zero, self._settings.channels[gas])

    async def store_span(self, gas: Gas) -> None:
        await self._ask(self._settings.codes.store_span, self._settings.channels[gas])

    async def _set_state(self, code: str) -> None:
        await self._ask(code)
        if not ak.in_state(state := await self._ask("ASTZ"), (code,), self._settings.channels.values()):
            raise DeviceError(f"the analyser took {code} but reports {' '.join(state)}")

    async def _on_range(self, gas: Gas, number: int) -> bool:
        return f"M{number}" in await self._ask("AEMB", self._settings.channels[gas])
