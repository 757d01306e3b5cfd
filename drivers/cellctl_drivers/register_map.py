"""A map file: where each of a Modbus device's signals lives, and how its registers become a value."""

import math
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

from pydantic import Field, model_validator

from cellctl.devices import DeviceError
from cellctl.model.base import Model, Number
from cellctl_drivers.addressing import LAST_ADDRESS, Numbering, Table, on_the_wire
from cellctl_drivers.source_units import conversion

Value = float | bool | str | None
Order = Literal["high-first", "low-first"]
_FORMATS = {
    "uint16": "H",
    "int16": "h",
    "uint32": "I",
    "int32": "i",
    "uint64": "Q",
    "int64": "q",
    "float32": "f",
    "float64": "d",
}
_MOST_REGISTERS = 120
_MOST_PROBLEMS = 5


class Signal(Model):
    """value = raw * scale + offset, in `source_unit`; or one bit of it; or the name of its state."""

    table: Table = "holding"
    address: int = Field(ge=0, le=465536)
    type: Literal["uint16", "int16", "uint32", "int32", "uint64", "int64", "float32", "float64"] = "uint16"
    word_order: Order | None = None
    byte_order: Order | None = None
    scale: Number = 1
    offset: Number = 0
    source_unit: str | None = None
    bit: int | None = Field(default=None, ge=0, le=31)
    inverted: bool = False
    states: dict[str, int] | None = None
    invalid: Number | None = None
    unit: int | None = Field(default=None, ge=1, le=255)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale must not be 0")
        if self.bit is not None and (self.is_float or self.bit >= 16 * self.words):
            raise ValueError(f"a {self.type} has no bit {self.bit}")
        if self.source_unit and (self.states or self.bit is not None):
            raise ValueError("a flag or a state has no source_unit")
        if self.invalid is not None and not self.is_float:
            span = 2 ** (16 * self.words)
            if self.invalid % 1 or not -span / 2 <= self.invalid <= span:
                raise ValueError(
                    f"a {self.type} is never {self.invalid:g}. Give invalid as the raw value, before scale"
                )
        return self

    @property
    def is_float(self) -> bool:
        return self.type.startswith("float")

    @property
    def is_bit(self) -> bool:
        return self.table in ("coil", "discrete")

    @property
    def is_number(self) -> bool:
        return not (self.is_bit or self.bit is not None or self.inverted or self.states)

    @property
    def words(self) -> int:
        return int(self.type[-2:]) // 16

    @property
    def wrap(self) -> float | None:
        """By how much a counter of this type falls back when it overflows."""
        return None if self.is_float else abs(self.scale) * 2 ** (16 * self.words)


class RegisterMap(Model):
    format: Literal[1] = 1
    numbering: Numbering | None = None
    word_order: Order = "high-first"
    byte_order: Order = "high-first"
    read: dict[str, Signal]
    read_once: dict[str, Signal] = Field(default_factory=dict)
    write: dict[str, Signal] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _sound(self) -> Self:
        problems = []
        taken: dict[tuple[int | None, Table, int], str] = {}
        for section, signals in (("read", self.read), ("read_once", self.read_once), ("write", self.write)):
            for name, given in signals.items():
                try:
                    signal = self._resolved(name, given)
                    if section == "write":
                        _claim(name, signal, taken)
                except ValueError as error:
                    problems.append(f"{section}.{name}: {error}")
        if problems:
            more = [f"and {len(problems) - _MOST_PROBLEMS} more"] if len(problems) > _MOST_PROBLEMS else []
            raise ValueError("\n  ".join(problems[:_MOST_PROBLEMS] + more))
        return self

    def _resolved(self, name: str, signal: Signal) -> Signal:
        """Return the signal with its address as on the wire, its own orders, and a scale to the unit in its name."""
        given = signal.table if "table" in signal.model_fields_set else None
        table, address = on_the_wire(signal.address, given, self.numbering)
        factor, zero = conversion(name, signal.source_unit) if signal.source_unit else (1, 0)
        signal = signal.model_copy(
            update={
                "table": table,
                "address": address,
                "byte_order": signal.byte_order or self.byte_order,
                "word_order": signal.word_order or self.word_order,
                "scale": signal.scale * factor,
                "offset": signal.offset * factor + zero,
                "source_unit": None,
            }
        )
        if signal.is_bit and (signal.type != "uint16" or signal.bit is not None):
            raise ValueError("a coil or discrete input is one bit already: leave out type and bit")
        if address + signal.words - 1 > LAST_ADDRESS:
            raise ValueError('runs past the last register. For numbers such as 400001, give numbering = "modicon"')
        return signal

    def codecs(self, signals: Mapping[str, Signal]) -> dict[str, "Codec"]:
        return {name: Codec(self._resolved(name, signal), self.word_order) for name, signal in signals.items()}


def _claim(name: str, signal: Signal, taken: dict[tuple[int | None, Table, int], str]) -> None:
    if signal.table in ("input", "discrete") or signal.bit is not None:
        raise ValueError("only a whole holding register or a coil can be written")
    for address in range(signal.address, signal.address + signal.words):
        if (other := taken.setdefault((signal.unit, signal.table, address), name)) != name:
            raise ValueError(f"address {address} is write.{other}'s too; 32 bits take two")


class Codec:
    """Converts between one signal's registers and its value."""

    def __init__(self, signal: Signal, word_order: Order) -> None:
        self.signal = signal
        self.address, self.words = signal.address, signal.words
        self._step = -1 if (signal.word_order or word_order) == "low-first" else 1
        swapped = signal.byte_order == "low-first" and not signal.is_bit
        self._registers = struct.Struct(f"{'<' if swapped else '>'}{signal.words}H")
        self._number = struct.Struct(">" + _FORMATS[signal.type])
        self._names = {number: name for name, number in (signal.states or {}).items()}
        self._is_flag = signal.bit is not None or signal.is_bit or signal.inverted

    def decode(self, registers: Sequence[int]) -> Value:
        signal = self.signal
        raw: float = self._number.unpack(self._registers.pack(*registers[:: self._step]))[0]
        if not math.isfinite(raw) or (signal.invalid is not None and self._is_marker(raw, signal.invalid)):
            return None
        if self._is_flag:
            return bool(raw if signal.bit is None else int(raw) >> signal.bit & 1) != signal.inverted
        if self._names:
            return self._names.get(int(raw), f"unknown ({raw:g})")
        if signal.type == "float32":
            raw = float(f"{raw:.7g}")  # the digits past these come from widening it, not from the device
        return raw * signal.scale + signal.offset

    def _is_marker(self, raw: float, marker: float) -> bool:
        if not self.signal.is_float:
            # A manual may print 0x8000 for an int16, or -1 for a uint16.
            span = 2 ** (16 * self.words)
            return marker in (float(raw % span), float((raw + span // 2) % span - span // 2))
        # A float32 holds a marker such as -999.9 only to within half of its last bit.
        return math.isclose(raw, marker, rel_tol=2**-24 if self.signal.type == "float32" else 0)

    def encode(self, value: float | str) -> list[int]:
        signal = self.signal
        raw: float
        if isinstance(value, str):
            if value not in (signal.states or {}):
                raise DeviceError(f"the map has no state {value!r} for address {self.address}")
            raw = (signal.states or {})[value]
        elif self._is_flag:
            raw = (bool(value) != signal.inverted) << (signal.bit or 0)
        else:
            raw = (value - signal.offset) / signal.scale
        try:
            packed = self._number.pack(raw if signal.is_float else round(raw))
        except (struct.error, OverflowError, ValueError):
            raise DeviceError(f"{value} does not fit the {signal.type} at address {self.address}") from None
        return list(self._registers.unpack(packed)[:: self._step])


@dataclass
class Block:
    """Neighbouring signals, which one request covers."""

    unit: int | None
    table: Table
    address: int
    count: int
    codecs: dict[str, Codec]

    def __post_init__(self) -> None:
        self._words: list[int] = []
        self._values: dict[str, Value] = {}

    @cached_property
    def _spans(self) -> list[tuple[slice, list[tuple[str, Codec]]]]:
        """The signals, grouped by the registers that they lie in."""
        spans: dict[tuple[int, int], list[tuple[str, Codec]]] = {}
        for name, codec in self.codecs.items():
            start = codec.address - self.address
            spans.setdefault((start, start + codec.words), []).append((name, codec))
        return [(slice(*span), named) for span, named in spans.items()]

    def decode(self, words: list[int]) -> Mapping[str, Value]:
        """Decode the signals whose registers have changed.

        Most registers stay as they were from one poll to the next, and keep their values.
        """
        if words != self._words:
            for span, named in self._spans:
                if (in_span := words[span]) != self._words[span]:
                    for name, codec in named:
                        self._values[name] = codec.decode(in_span)
            self._words = words
        return self._values


def blocks(codecs: Mapping[str, Codec]) -> list[Block]:
    """Group neighbouring signals into requests.

    Gaps are never read across: many devices refuse an address that they do not have.
    """
    grouped: list[Block] = []
    for name, codec in sorted(codecs.items(), key=lambda i: (i[1].signal.unit or 0, i[1].signal.table, i[1].address)):
        signal, last = codec.signal, grouped[-1] if grouped else None
        joins = last and (last.unit, last.table) == (signal.unit, signal.table) and last.count < _MOST_REGISTERS
        if not last or not joins or codec.address > last.address + last.count:
            grouped.append(last := Block(signal.unit, signal.table, codec.address, 0, {}))
        last.count = max(last.count, codec.address + codec.words - last.address)
        last.codecs[name] = codec
    return grouped
