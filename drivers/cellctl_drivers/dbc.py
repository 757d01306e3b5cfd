"""Finds the signal that a user names in a DBC file."""

import difflib
import math
import re
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, Field, field_validator, model_validator

from cellctl.errors import InputError
from cellctl.files.text import read_text
from cellctl.model.base import Model, Number
from cellctl_drivers.can_bus import EXTENDED
from cellctl_drivers.dbc_signal import Bits, Signal
from cellctl_drivers.source_units import stated_conversion

DBC_LIMIT_MB = 10
_NO_VALUE = re.compile(r"sna|(signal )?(invalid|not available|unavailable|error|fault)( value)?", re.IGNORECASE)
COUNTERS = ("distance_m", "charge_ah", "alive")  # they pass through every raw value
RESERVED_SHARE, RANGE_SLACK = 1 / 128, 0.01  # as J1939 keeps FE00 to FFFF for errors


class SignalChoice(Model):
    """Our value is the DBC's value times `scale`, plus `offset`. A name alone may stand for the table."""

    model_config = ConfigDict(json_schema_extra={"type": ["string", "object"]})
    signal: str = Field(min_length=1)
    message: str | None = None
    scale: Number | None = None
    offset: Number = 0
    # As the DBC scales it.
    no_value: list[Number] = Field(default_factory=list, json_schema_extra={"type": ["number", "array"]})
    valid_if: dict[str, Number] = Field(default_factory=dict)  # other signals of the same frame

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, given: Any) -> Any:
        return {"signal": given} if isinstance(given, str) else given

    @field_validator("no_value", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return given if isinstance(given, list) else [given]

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float | None) -> float | None:
        if scale == 0:
            raise ValueError("should not be 0")
        return scale


def advice(name: str, known: Iterable[str]) -> str:
    by_lower = {candidate.lower(): candidate for candidate in known}
    if nearest := difflib.get_close_matches(name.lower(), by_lower, n=1):
        return f"Did you mean {by_lower[nearest[0]]}?"
    more = ", ..." if len(by_lower) > 20 else ""
    return f"Known: {', '.join(list(by_lower.values())[:20])}{more}"


@lru_cache(maxsize=8)
def _messages(text: str) -> list[Any]:
    from cantools.database import load_string  # slow to import, and not every cell needs it

    database: Any = load_string(text, "dbc", strict=False)  # real files have signals that overlap
    return list(database.messages)


class Dbc:
    def __init__(self, path: Path) -> None:
        self.path, text = path, read_text(path, DBC_LIMIT_MB)
        try:
            self._messages = _messages(text)
        except Exception as error:  # cantools passes on whatever its parser met
            raise InputError(f"{path}: not a readable DBC file: {str(error)[:200]}") from None
        if not self._messages:
            raise InputError(f"{path}: holds no message (no line that starts with BO_)")

    def find(self, name: str, choice: SignalChoice, quantity: bool = True) -> Signal:
        """Find the chosen signal in the DBC.

        `name` is ours, and ends in the unit. A flag or a state is no `quantity`.
        """
        try:
            return self._build(name, choice, quantity)
        except ValueError as error:
            raise ValueError(f"{name}: {self.path}: {error}") from None

    def _build(self, name: str, choice: SignalChoice, quantity: bool) -> Signal:
        message = self._message(choice)
        signal = _named(message, choice.signal)
        bits = _bits(message, signal)
        scale, offset = stated_conversion(name, signal.unit or "")
        if (scale != 1 and choice.scale is None) or (offset and "offset" not in choice.model_fields_set):
            keys = [f"scale = {scale:.10g}"] if scale != 1 else []
            if offset:
                keys.append(f"offset = {offset:.10g}")
            raise ValueError(f"{signal.name} is in {signal.unit}. Add {', '.join(keys)}")
        no_value = {bits.exact_raw(value) for value in choice.no_value}
        if quantity:
            labels = {raw: str(label).replace("_", " ").strip() for raw, label in (signal.choices or {}).items()}
            no_value |= {raw for raw, label in labels.items() if _NO_VALUE.fullmatch(label)}
        flags = [(_bits(message, _named(message, other)), value) for other, value in choice.valid_if.items()]
        pages = _pages(message, signal)
        return Signal(
            message=message.name,
            can_id=message.frame_id | (EXTENDED if message.is_extended_frame else 0),
            frame_bytes=message.length,
            fd=message.is_fd or message.length > 8,
            bits=bits,
            scale=choice.scale or 1,
            offset=choice.offset,
            no_value=frozenset(no_value),
            reserved_from=_reserved_from(signal, bits) if quantity and not name.endswith(COUNTERS) else math.inf,
            pages=pages,
            valid_if=tuple((flag, flag.exact_raw(value)) for flag, value in flags),
            in_frame=_beside(message, pages),
        )

    def _message(self, choice: SignalChoice) -> Any:
        if choice.message is not None:
            if not (matches := [message for message in self._messages if message.name == choice.message]):
                known = (message.name for message in self._messages)
                raise ValueError(f"no message {choice.message}. {advice(choice.message, known)}")
        elif not (
            matches := [message for message in self._messages if choice.signal in (s.name for s in message.signals)]
        ):
            known = (signal.name for message in self._messages for signal in message.signals)
            raise ValueError(f"no signal {choice.signal}. {advice(choice.signal, known)}")
        if len(matches) > 1:
            places = ", ".join(f"{message.name} (0x{message.frame_id:X})" for message in matches[:10])
            raise ValueError(f'{choice.signal} could be in any of {places}. Name one alone, with message = "..."')
        return matches[0]


def _named(message: Any, name: str) -> Any:
    for signal in message.signals:
        if signal.name == name:
            return signal
    known = (signal.name for signal in message.signals)
    raise ValueError(f"message {message.name} has no signal {name}. {advice(name, known)}")


def _bits(message: Any, signal: Any) -> Bits:
    bits = Bits(
        name=signal.name,
        start=signal.start,
        length=signal.length,
        big_endian=signal.byte_order == "big_endian",
        signed=signal.is_signed,
        floating=signal.is_float,
        factor=signal.scale,
        offset=signal.offset,
    )
    if bits.end_byte > message.length or not bits.factor or (bits.floating and bits.length not in (32, 64)):
        raise ValueError(f"{signal.name} does not fit in {message.name}, has a factor of 0, or is an odd-sized float")
    return bits


def _reserved_from(signal: Any, bits: Bits) -> float:
    """Return the raw value from which on a signal holds no measurement.

    The highest raw values, where the stated range ends short of them, are markers or a sensor at its stop.
    """
    low, high = signal.minimum or 0, signal.maximum or 0
    if bits.floating or bits.length < 8 or bits.factor < 0 or high - low <= 1:  # [0|0] and [0|1] are placeholders
        return math.inf
    stated_end = (high + RANGE_SLACK * (high - low) - bits.offset) / bits.factor
    return float(max(stated_end, (bits.limits[1] + 1) * (1 - RESERVED_SHARE)))


def _pages(message: Any, signal: Any) -> tuple[tuple[Bits, tuple[int, ...]], ...]:
    """Return each multiplexer above a signal, with the values that choose it. One may be multiplexed itself."""
    pages: list[tuple[Bits, tuple[int, ...]]] = []
    while signal.multiplexer_ids:
        if signal.multiplexer_signal is None or len(pages) == len(message.signals):
            raise ValueError(f"{signal.name} is multiplexed, but {message.name} does not say by which signal")
        numbers, signal = tuple(signal.multiplexer_ids), _named(message, signal.multiplexer_signal)
        pages.append((_bits(message, signal), numbers))
    return tuple(pages)


def _beside(message: Any, pages: tuple[tuple[Bits, tuple[int, ...]], ...]) -> tuple[str, ...]:
    """Return the signals of a frame on these pages, less the multiplexers that choose them."""
    chosen = {bits.name: numbers[0] for bits, numbers in pages}
    return tuple(
        signal.name
        for signal in message.signals
        if signal.name not in chosen
        and (not signal.multiplexer_ids or chosen.get(signal.multiplexer_signal) in signal.multiplexer_ids)
    )
