"""Simulated CAN buses, reached through a socketcand gateway."""

import asyncio
import random
from collections.abc import Callable, Iterable, Sequence

from cellctl_drivers.can_bus import SIMULATOR_FRAME, CanSettings, id_of, id_text
from cellctl_simulators.servers.wire import Served

GATEWAY_EPOCH_S = 1_700_000_000


def frame_text(frames: Iterable[tuple[int, bytes]], stamp_s: float) -> bytes:
    stamp = f"{GATEWAY_EPOCH_S + stamp_s:.6f}"
    return "".join([f"< frame {id_text(can_id)} {stamp} {data.hex().upper()} >" for can_id, data in frames]).encode()


class CanNode:
    """One device on a bus."""

    def __init__(self, settings: CanSettings, rng: random.Random) -> None:
        self.address, self.channel = settings.address, str(settings.channel)
        self.listeners: list[Callable[[bytes], None]] = []
        self.lost_share = 0.0
        self.clock_step_s = 0.0
        self._rng = rng
        self._now_s = 0.0

    def step(self, dt_s: float, now_s: float) -> None:
        self._now_s = now_s

    def hear(self, can_id: int, data: bytes) -> None:
        """Take a frame that a client has sent on this node's bus."""

    def _send(self, frames: list[tuple[int, bytes]]) -> None:
        if self.lost_share:
            frames = [frame for frame in frames if self._rng.random() >= self.lost_share]
        if text := frame_text(frames, self._now_s + self.clock_step_s):
            for listener in self.listeners:
                listener(text)


class SocketcandServer(Served):
    def __init__(self, nodes: Sequence[CanNode]) -> None:
        super().__init__()
        self._nodes = nodes
        self._on_bus: list[CanNode] = []
        self._greeting = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self.send(b"< hi >")

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        for node in self._on_bus:
            if self._forward in node.listeners:
                node.listeners.remove(self._forward)

    def serve_one(self) -> bool:
        message, terminator, after = self.buffer.partition(b">")
        if not terminator:
            return False
        self.buffer = after
        match message.decode("ascii", "replace").split()[1:]:
            case ["open", channel] if not self._on_bus:
                self._on_bus = [node for node in self._nodes if node.channel == channel]
                self.send(b"< ok >" if self._on_bus else b"< error could not open bus >")
            case ["rawmode"]:
                self.send(b"< ok >")
                self._greeting = frame_text([SIMULATOR_FRAME], 0)  # later, since some clients want the ok alone
                for node in self._on_bus:
                    if self._forward not in node.listeners:
                        node.listeners.append(self._forward)
            case ["send", can_id, _, *data]:
                self._forward(b"")
                self._take(can_id, data)
            case _:
                self.send(b"< error unknown command >")
        return True

    def _take(self, can_id: str, data: list[str]) -> None:
        try:
            number, command = id_of(can_id), bytes(int(byte, 16) for byte in data)
        except ValueError:
            self.send(b"< error syntax >")
            return
        for node in self._on_bus:
            node.hear(number, command)

    def _forward(self, frames: bytes) -> None:
        frames, self._greeting = self._greeting + frames, b""
        # A gateway drops what a client does not read.
        if frames and self.transport and self.transport.get_write_buffer_size() < 100_000:
            self.send(frames)
