"""One signal in a frame's bytes.

Each is cut out by itself: decoding a whole message fails where a real DBC's other signals overlap or overrun it.
"""

import math
import struct
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True, kw_only=True)
class Bits:
    """Where a signal lies in its frame.

    As a DBC places them: `start` is the lowest bit of a little-endian signal, and the highest of a big-endian.
    """

    name: str
    start: int
    length: int
    big_endian: bool
    signed: bool
    floating: bool
    factor: float
    offset: float

    @cached_property
    def _end_bit(self) -> int:
        return (self.start ^ 7 if self.big_endian else self.start) + self.length

    @cached_property
    def end_byte(self) -> int:
        return math.ceil(self._end_bit / 8)

    @cached_property
    def _shift(self) -> int:
        return 8 * self.end_byte - self._end_bit if self.big_endian else self.start

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The lowest and highest raw value. The DBC's stated range is not used: real values leave it."""
        if self.floating:
            return -3e38, 3e38
        half = 1 << self.length - 1
        return (-half, half - 1) if self.signed else (0, 2 * half - 1)

    def raw(self, data: bytes) -> float | None:
        """Return the raw value, or None if the frame is too short to hold it or a float is no number."""
        if len(data) < self.end_byte:
            return None
        whole = int.from_bytes(data[: self.end_byte], "big" if self.big_endian else "little")
        number = whole >> self._shift & (1 << self.length) - 1
        if self.floating:
            value: float = struct.unpack(">f" if self.length == 32 else ">d", number.to_bytes(self.length // 8))[0]
            return value if abs(value) <= self.limits[1] else None
        return number - (1 << self.length) if number > self.limits[1] else number

    def put(self, data: bytearray, raw: float) -> None:
        """Write a raw value into a frame. An integer that is too large wraps."""
        if self.floating:
            raw = int.from_bytes(struct.pack(">f" if self.length == 32 else ">d", raw))
        mask = (1 << self.length) - 1 << self._shift
        head = bytes(data[: self.end_byte])
        whole = int.from_bytes(head if self.big_endian else head[::-1]) & ~mask | round(raw) << self._shift & mask
        data[: self.end_byte] = whole.to_bytes(self.end_byte, "big" if self.big_endian else "little")

    def exact_raw(self, value: float) -> float:
        """Return the raw form of a value that frames are compared with, or refuse one that no frame can hold."""
        raw, (low, high) = (value - self.offset) / self.factor, self.limits
        if not low - 0.01 <= raw <= high + 0.01 or not (self.floating or abs(raw - round(raw)) < 0.01):
            least, most = sorted(end * self.factor + self.offset for end in self.limits)
            raise ValueError(
                f"{self.name} is never {value:.10g}: it goes from {least:.10g} to {most:.10g} "
                f"in steps of {abs(self.factor):g}. Give the value as the DBC scales it"
            )
        if self.floating:
            return float(struct.unpack("f", struct.pack("f", raw))[0]) if self.length == 32 else raw
        return round(raw)


@dataclass(frozen=True, kw_only=True)
class Signal:
    message: str
    can_id: int
    frame_bytes: int
    fd: bool
    bits: Bits
    scale: float
    offset: float
    no_value: frozenset[float]  # raw
    reserved_from: float  # no raw value from here up is a value either
    pages: tuple[tuple[Bits, tuple[int, ...]], ...]  # each multiplexer, and its values that carry this signal
    valid_if: tuple[tuple[Bits, float], ...]
    in_frame: tuple[str, ...]  # the names of all that its frame carries

    def __str__(self) -> str:
        return f"{self.bits.name} in {self.message} (id 0x{self.can_id & 0x1FFF_FFFF:X})"

    @cached_property
    def page(self) -> tuple[int, ...]:
        """A key that is the same for signals that are sent in one frame."""
        return self.can_id, *(numbers[0] for _, numbers in self.pages)

    @property
    def step(self) -> float:
        return 0.0 if self.bits.floating else abs(self.bits.factor * self.scale)

    def is_in(self, data: bytes) -> bool:
        return all(bits.raw(data) in numbers for bits, numbers in self.pages)

    def decode(self, data: bytes) -> float | None:
        raw = self.bits.raw(data)
        if raw is None or raw in self.no_value or raw >= self.reserved_from:
            return None
        if any(bits.raw(data) != good for bits, good in self.valid_if):
            return None
        return (raw * self.bits.factor + self.bits.offset) * self.scale + self.offset

    def to_raw(self, value: float) -> float:
        raw = ((value - self.offset) / self.scale - self.bits.offset) / self.bits.factor
        return raw if self.bits.floating or not math.isfinite(raw) else round(raw)

    def put(self, data: bytearray, raw: float) -> None:
        for bits, numbers in self.pages:
            bits.put(data, numbers[0])
        self.bits.put(data, raw)

    def unwrapped(self, count: float, before: float | None) -> float:
        """Undo a counter's wrapping, given its last unwrapped value."""
        span = self.step * 2**self.bits.length
        return count if before is None or not span else count + span * round((before - count) / span)
