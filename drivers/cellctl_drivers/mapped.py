"""The one driver that reads any map. Each Modbus device's driver adds only its role's meaning."""

import difflib
from collections.abc import Iterable, Iterator
from dataclasses import MISSING, fields
from typing import Any, ClassVar, Literal

from pydantic import Field

from cellctl.devices import DeviceError, Identity, Site
from cellctl.devices.inspection import Inspection, Ranges
from cellctl.errors import InputError
from cellctl.files.documents import PathText, read_toml
from cellctl_drivers import diagnosis
from cellctl_drivers.link import Endpoint
from cellctl_drivers.modbus import ModbusLine, wiring
from cellctl_drivers.register_map import Block, RegisterMap, blocks


class ModbusSettings(Endpoint):
    map: PathText
    unit: int = Field(default=1, ge=0, le=255)
    framing: Literal["tcp", "rtu"] | None = None

    @property
    def frames(self) -> Literal["tcp", "rtu"]:
        return self.framing or ("tcp" if self.address else "rtu")


def signal_names(reading: type, optional: bool) -> tuple[str, ...]:
    return tuple(field.name for field in fields(reading) if (field.default is not MISSING) == optional)


class MappedDevice:
    Settings: ClassVar[type[ModbusSettings]] = ModbusSettings
    file_models: ClassVar = {"map": RegisterMap}
    reads: ClassVar[tuple[str, ...]]
    optional_reads: ClassVar[tuple[str, ...]] = ()
    may_lack: ClassVar[tuple[str, ...]] = ()  # without a value, these are None and the reading stands
    writes: ClassVar[tuple[str, ...]] = ()
    optional_writes: ClassVar[tuple[str, ...]] = ()
    counter: ClassVar[str | None] = None

    def __init__(self, settings: ModbusSettings, site: Site) -> None:
        path = site.folder / settings.map
        self.map = read_toml(path, RegisterMap)
        if problems := [f"{path}: {problem}" for problem in self.map_problems()]:
            raise InputError("\n".join(problems))
        self._unit = settings.unit
        self._line = site.shared(settings.place, lambda: ModbusLine(settings, settings.frames))
        if self._line.wiring != wiring(settings, settings.frames):
            raise ValueError(f"shares {settings.place}, so framing, baud, parity and stop_bits must be the same on it")
        self.readers = self.map.codecs(self.map.read)
        self._polled = blocks(self.readers)
        self._writers = self.map.codecs(self.map.write)
        self._written: dict[tuple[str, ...], list[Block]] = {}
        self._last_count: float | None = None
        self._wrapped = 0.0
        self.constants: dict[str, Any] = {}

    def needed_reads(self) -> tuple[str, ...]:
        """List the signals that the map must have. A driver whose settings decide them overrides this."""
        return self.reads

    def needed_writes(self) -> tuple[str, ...]:
        return self.writes

    def can_do_without(self, name: str) -> bool:
        return name in self.may_lack

    def cautions(self) -> list[str]:
        """List what would spoil a test although the device answers."""
        return []

    def map_problems(self) -> Iterator[str]:
        yield from _problems("read", self.map.read, self.needed_reads(), self.optional_reads)
        yield from _problems("write", self.map.write, self.needed_writes(), self.optional_writes)

    async def open(self) -> Identity:
        if (text := await self._line.identity(self._unit)) is None:
            await self._read(self._polled[:1])  # a device that is silent is not one without an identity
            text = await self._line.identity(self._unit)
        self.constants = await self._read(blocks(self.map.codecs(self.map.read_once)))
        return Identity(text or f"Modbus unit {self._unit}, which gives no identity")

    async def close(self) -> None:
        self._line.link.close()

    async def inspect(self, ranges: Ranges, inspection: Inspection) -> None:
        await diagnosis.inspect(
            self._line, self._unit, self.map.codecs(self.map.read_once) | self.readers, ranges, inspection
        )
        inspection.advice += self.cautions()

    async def values(self) -> dict[str, Any]:
        values = await self._read(self._polled)
        if self.counter and self.counter in values:
            values[self.counter] = self._unwrap(values[self.counter], self.readers[self.counter].signal.wrap)
        return values

    async def write(self, **values: float | str) -> None:
        """Write these signals. Neighbouring registers go in one request, so that the device takes them together."""
        if (names := tuple(values)) not in self._written:
            self._written[names] = blocks({name: self._writers[name] for name in names if name in self._writers})
        for block in self._written[names]:
            words = [word for name, codec in block.codecs.items() for word in codec.encode(values[name])]
            await self._line.write(block.unit or self._unit, block.table, block.address, words)

    async def _read(self, wanted: list[Block]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for block in wanted:
            words = await self._line.read(block.unit or self._unit, block.table, block.address, block.count)
            values |= (decoded := block.decode(words))
            if None in decoded.values():
                for name, value in decoded.items():
                    if value is None and not self.can_do_without(name):
                        raise DeviceError(f"the device has no value for {name}")
        return values

    def _unwrap(self, count: float, wrap: float | None) -> float:
        if wrap and self._last_count is not None:
            self._wrapped += wrap * round((self._last_count - count) / wrap)
        self._last_count = count
        return count + self._wrapped


def _problems(place: str, present: Iterable[str], needed: tuple[str, ...], optional: tuple[str, ...]) -> Iterator[str]:
    known = list(dict.fromkeys(needed + optional))
    for name in present:
        if name not in known:
            nearest = difflib.get_close_matches(name.lower(), known, n=1)
            advice = f"Did you mean {nearest[0]}?" if nearest else f"Known: {', '.join(known) or 'none'}"
            yield f"{place}.{name}: unknown signal. {advice}"
    if missing := [name for name in needed if name not in present]:
        yield f"{place}: this device also needs {', '.join(missing)}"
