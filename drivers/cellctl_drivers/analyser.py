"""A bench of gas analysers that speaks AK."""

import re
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field, field_validator

from cellctl.devices import AnalyserRange, AnalyserReading, DeviceError, Gas, GasInput, Identity, Site
from cellctl.model.base import Model
from cellctl.model.gases import GASES, NOX, REQUIRED_GASES
from cellctl_drivers import ak
from cellctl_drivers.ak import SHORTEST_INTERVAL_S
from cellctl_drivers.ak_line import AkEndpoint, AkLine, Code

# The errors are asked for when a reply's digit changes, and this often besides, since a digit may be missed.
ERRORS_EVERY_READS = 10
# How benches name the components, where that is not the gas's own name.
OTHER_NAMES = {"HC": "thc", "C3H8": "thc", "FID": "thc", "NO": "nox", "NO/NOX": "nox", "COL": "co", "COH": "co"}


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
    error_names: dict[Annotated[str, Field(pattern=r"^\d{1,4}$")], str] = Field(default_factory=dict)
    harmless_errors: list[Annotated[int, Field(ge=1, le=9999)]] = Field(default_factory=list)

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
        self.range_ends_ppm: dict[Gas, dict[int, float]] = {}
        self.tells_mode = True
        self._mode: str | None = None  # the code last sent to the NOx analyser
        self._errors: dict[Gas, str] = {}
        self._error_digit = self._reads_to_errors = 0

    async def open(self) -> Identity:
        identity = Identity(" ".join(await self._ask("AKEN")))
        await self._refuse_other_components()
        await self.read_ranges()
        return identity

    async def _ask_if_known(self, code: str, channel: int = 0) -> list[str] | None:
        """Ask what not every bench can tell."""
        try:
            return await self._ask(code, channel)
        except ak.RefusalError:
            return None

    async def _refuse_other_components(self) -> None:
        """Hold the cell file's channels against the bench's own list, where it has one."""
        try:
            names = ak.components(await self._ask("AKFG"))
        except DeviceError:  # a bench may pass over a code that it does not know
            return
        for gas, channel in self._settings.channels.items():
            name = names.get(channel, "")
            if (theirs := OTHER_NAMES.get(name, name.lower())) in GASES and theirs != gas:
                raise DeviceError(
                    f"the bench says that its channel {channel} measures {GASES[theirs].title}, but the cell file has "
                    f"{GASES[gas].title} there. Are two channels swapped?"
                )

    async def read_ranges(self) -> None:
        for gas, channel in self._settings.channels.items():
            ends, to_ppm = ak.by_range(await self._ask("AMBE", channel)), self._to_ppm[gas]
            spans = ak.by_range(await self._ask_if_known("AKAK", channel) or [])
            if not ends:
                raise DeviceError(f"channel {channel} ({gas}) has no range")
            self.range_ends_ppm[gas] = {number: end * to_ppm for number, end in ends.items()}
            self.ranges[gas] = [
                AnalyserRange(number=number, end_ppm=ends[number] * to_ppm, span_gas_ppm=spans[number] * to_ppm)
                for number in sorted(ends.keys() & spans.keys(), key=ends.__getitem__)
            ]

    async def write_span_gas(self, gas: Gas, number: int, ppm: float) -> None:
        await self._ask("EKAK", self._settings.channels[gas], f"M{number} {ppm / self._to_ppm[gas]:.7g}")

    async def close(self) -> None:
        self._line.close()

    async def read(self) -> AnalyserReading:
        values = [ak.number(word) for word in await self._ask("AKON")]
        channels = self._settings.channels
        if len(values) < max(channels.values()):
            raise DeviceError(f"the analyser sent {len(values)} values for {max(channels.values())} channels")
        self._reads_to_errors -= 1
        if self._line.error_digit != self._error_digit or self._reads_to_errors < 0:
            await self._read_errors()
        raw = {gas: None if gas in self._errors else values[channel - 1] for gas, channel in channels.items()}
        ppm = {gas: None if value is None else value * self._to_ppm[gas] for gas, value in raw.items()}
        return AnalyserReading(ppm=ppm, errors=self._errors)

    async def _read_errors(self) -> None:
        """Find which gases the bench's errors affect. One that no channel owns affects them all."""
        digit, channels = self._line.error_digit, self._settings.channels
        words = await self._ask_if_known("ASTF")
        if words is None:
            self._errors = dict.fromkeys(channels, "an error that it does not name") if digit else {}
        elif numbers := self._grave(words):
            listed = ak.by_channel(words)
            own = {
                gas: self._grave(listed.get(channel, []) if listed else await self._ask_if_known("ASTF", channel) or [])
                for gas, channel in channels.items()
            }
            unowned = [number for number in numbers if all(number not in its for its in own.values())]
            self._errors = {gas: self._named([*its, *unowned]) for gas, its in own.items() if its or unowned}
        else:
            self._errors = {}
        self._error_digit, self._reads_to_errors = digit, ERRORS_EVERY_READS

    def _grave(self, words: list[str]) -> list[str]:
        """Return the errors among a reply's words, but for those that the cell file calls harmless."""
        errors = (word.lstrip("0") for word in words if not re.fullmatch(r"K\d{1,3}", word))
        harmless = {"", *map(str, self._settings.harmless_errors)}
        return list(dict.fromkeys(error[:20] for error in errors if error not in harmless))

    def _named(self, errors: list[str]) -> str:
        names = self._settings.error_names
        return " and ".join(
            f"error {error} ({names[error]})" if error in names else f"error {error}" for error in errors
        )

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
        if NOX.name in ranges and self._mode and self.tells_mode and await self._reported_mode(state) != self._mode:
            return False
        return ak.in_state(state, ("SREM", self._inputs[source]), self._settings.channels.values()) and all(on_ranges)

    async def use_converter(self, used: bool) -> None:
        codes, self._mode = self._settings.codes, None
        await self._ask(mode := codes.nox_mode if used else codes.no_mode, self._settings.channels[NOX.name])
        reported = await self._reported_mode(await self._ask("ASTZ"))
        if reported not in (mode, None):
            raise DeviceError(f"it took {mode} but reports {reported}")
        self._mode, self.tells_mode = mode, reported is not None

    async def _reported_mode(self, state: list[str]) -> str | None:
        """Return the NOx analyser's mode from the bench's state, or else from its own channel's."""
        channel = self._settings.channels[NOX.name]
        return self._mode_in(state) or self._mode_in(await self._ask_if_known("ASTZ", channel) or [])

    def _mode_in(self, state: list[str]) -> str | None:
        """Find the NOx analyser's mode in a reply to ASTZ."""
        codes, channels = self._settings.codes, ak.by_channel(state)
        words = channels.get(self._settings.channels[NOX.name], []) if channels else state
        return next((word for word in words if word in (codes.no_mode, codes.nox_mode)), None)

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
