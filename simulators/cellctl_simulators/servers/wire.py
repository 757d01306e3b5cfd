"""The line between a simulated device and its driver, with what can go wrong on it."""

import asyncio
import random
from collections.abc import Callable
from typing import Literal, cast

WireFault = Literal["silent", "late", "slow", "garbled", "truncated", "duplicate", "exception"]
LONGEST_REQUEST_BYTES = 4096
SLOW_S = 0.15  # within the drivers' timeouts, so every answer counts


class Wire:
    def __init__(self, rng: random.Random) -> None:
        self.fault: WireFault | None = None
        self.writes = 0  # Modbus requests to write, taken or not
        self._rng = rng

    def deliver(self, reply: bytes, send: Callable[[bytes], None], late_s: float, unchecked: slice | None) -> None:
        """Send a reply, as the wire's fault leaves it.

        `unchecked` is the part that a lower layer, such as TCP, would never let through damaged.
        """
        if self.fault in ("late", "slow"):
            asyncio.get_running_loop().call_later(late_s if self.fault == "late" else SLOW_S, send, reply)
        elif self.fault == "garbled":
            places = [place for place in range(len(reply)) if place not in range(len(reply))[unchecked or slice(0)]]
            place = self._rng.choice(places)
            send(reply[:place] + bytes([reply[place] ^ self._rng.randrange(0x80, 0x100)]) + reply[place + 1 :])
        elif self.fault == "truncated":
            send(reply[: self._rng.randrange(1, len(reply))])
        else:
            send(reply)
            if self.fault == "duplicate":
                asyncio.get_running_loop().call_later(self._rng.uniform(0, 0.1), send, reply)


class Served(asyncio.Protocol):
    """One client's connection."""

    def __init__(self) -> None:
        self.buffer = b""
        self.transport: asyncio.WriteTransport | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.WriteTransport, transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self.transport = None

    def data_received(self, data: bytes) -> None:
        self.buffer = (self.buffer + data)[-LONGEST_REQUEST_BYTES:]
        while self.buffer and self.serve_one():
            pass

    def serve_one(self) -> bool:
        """Take one request off the buffer and answer it. False if none is whole yet."""
        raise NotImplementedError

    def send(self, data: bytes) -> None:
        if self.transport and not self.transport.is_closing():
            self.transport.write(data)
