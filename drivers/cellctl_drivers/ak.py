"""The AK protocol's frames."""

import math
import re
from collections.abc import Collection

from cellctl.devices import DeviceError

SHORTEST_INTERVAL_S = 0.1
STX, ETX = b"\x02", b"\x03"
REFUSALS = {"OF": "not in remote", "BS": "busy", "SE": "syntax error", "DF": "bad data", "NA": "not available"}
_FRAME = re.compile(rb"\x02[^\x02\x03]([A-Z?]{4}) \d((?:[ \r\n][ -~\r\n]*)?)\x03")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")


class RefusalError(DeviceError):
    """The device answered, and said no."""


def request(code: str, channel: int, data: str = "", lead: int = 0x20) -> bytes:
    return STX + bytes([lead]) + f"{code} K{channel} {data}".rstrip().encode("ascii") + ETX


def find_reply(received: bytes, code: str) -> list[str] | None:
    """Return the words of the reply to `code`, once it is whole. Replies to other codes are late, and passed over.

    The digit after the code counts the device's errors. It is not the result: a refusal is among the words.
    """
    for frame in _FRAME.finditer(received):
        if frame[1] == b"????":
            raise RefusalError(f"the analyser does not know the AK code {code}")
        if frame[1] == code.encode():
            words = frame[2].decode("ascii").split()
            # A command's reply carries nothing but refusals, perhaps one a channel. A query's may be free text.
            suspects = words if not code.startswith("A") else words[-1:] if len(words) <= 2 else []
            if refusal := next((word for word in suspects if word in REFUSALS), None):
                raise RefusalError(f"the analyser refused {code}: {refusal}, {REFUSALS[refusal]}")
            return words
    return None


def error_digit(received: bytes, code: str) -> int:
    return next((int(frame[0][7:8]) for frame in _FRAME.finditer(received) if frame[1] == code.encode()), 0)


def by_channel(words: list[str]) -> dict[int, list[str]]:
    """Part a reply that gives each channel's own words, as `K1 SREM SMGA K2 SMAN STBY`. Empty for any other."""
    channels: dict[int, list[str]] = {}
    own: list[str] = []
    for word in words:
        if re.fullmatch(r"K\d{1,3}", word):
            own = channels.setdefault(int(word[1:]), [])
        else:
            own.append(word)
    return channels


def in_state(words: list[str], codes: Collection[str], channels: Collection[int]) -> bool:
    """Tell from the reply to ASTZ whether these channels are in all these states."""
    states = by_channel(words)
    of_channels = [states[channel] for channel in channels if channel in states]
    return all(set(codes) <= set(reported) for reported in of_channels or [words])


def components(words: list[str]) -> dict[int, str]:
    """Parse the reply to AKFG, `CO2 K1 CO K2 ...`, into each channel's component."""
    pairs = zip(words[::2], words[1::2], strict=False)
    return {int(channel[1:]): name.upper() for name, channel in pairs if re.fullmatch(r"K\d{1,3}", channel)}


def number(word: str) -> float | None:
    """Parse a value. One that is missing (`#`) or out of range (`#9999`) is None."""
    if word.startswith("#"):
        return None
    if not _NUMBER.fullmatch(word) or not math.isfinite(value := float(word)):
        raise DeviceError(f"the analyser sent {word[:20]!r} where a number belongs")
    return value


def by_range(words: list[str]) -> dict[int, float]:
    """Parse `M1 v M2 v ...` into each range's value. A range without a value is not fitted."""
    names, values = words[::2], words[1::2]
    if len(names) != len(values) or not all(re.fullmatch(r"M\d", name) for name in names):
        raise DeviceError(f"the analyser sent {' '.join(words)[:40]!r} where M1 v M2 v ... belongs")
    return {int(name[1]): value for name, word in zip(names, values, strict=True) if (value := number(word))}
