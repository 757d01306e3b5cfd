"""CAN frames without a thread: each poll drains what the interface has buffered."""

import asyncio
import re
from collections import deque
from typing import Any, NamedTuple, Protocol, Self

from pydantic import Field, model_validator

from cellctl.devices import DeviceError, Site
from cellctl.model import Address, Model
from cellctl_drivers.link import Endpoint, Link

_FRAME = re.compile(rb"< frame ([0-9A-Fa-f]{3}) (\d{1,12}\.\d{1,9}) ((?:[0-9A-Fa-f]{2}){0,8}) >")
_LONGEST_MESSAGE_BYTES = 200
_SILENT_POLLS_BEFORE_RECONNECT = 50


class Frame(NamedTuple):
    id: int
    time_s: float
    data: bytes


class CanSettings(Model):
    interface: str
    channel: str = Field(pattern=r"^[ -;=?-~]+$")
    address: Address | None = None
    bitrate: int = Field(default=500_000, gt=0)

    @model_validator(mode="after")
    def _address_fits(self) -> Self:
        if (self.interface == "socketcand") != (self.address is not None):
            raise ValueError('address = "host:port" goes with interface = "socketcand", and only with that')
        return self


class CanPort(Protocol):
    async def receive(self) -> list[Frame]: ...

    async def send(self, can_id: int, data: bytes) -> None: ...

    def close(self) -> None: ...


def can_port(settings: CanSettings, site: Site) -> CanPort:
    if settings.address:
        return Socketcand(settings)
    return _Listener(site.shared((settings.interface, settings.channel), lambda: _PythonCanBus(settings)))


def split_frames(text: bytes) -> tuple[list[Frame], bytes]:
    """The whole standard frames in a socketcand stream, and the start of the next message."""
    end = text.rfind(b">") + 1
    frames = [Frame(int(i, 16), float(t), bytes.fromhex(d.decode())) for i, t, d in _FRAME.findall(text, 0, end)]
    return frames, text[end:][-_LONGEST_MESSAGE_BYTES:]


class Socketcand:
    """On the event loop, because python-can's client blocks for up to 10 s while it connects."""

    def __init__(self, settings: CanSettings) -> None:
        self._link = Link(Endpoint(address=settings.address, timeout_s=1.0))
        self._channel = settings.channel
        self._partial = b""
        self._silent_polls = 0

    async def receive(self) -> list[Frame]:
        await self._connect()
        frames, self._partial = split_frames(self._partial + self._link.take())
        self._silent_polls = 0 if frames else self._silent_polls + 1
        if self._silent_polls == _SILENT_POLLS_BEFORE_RECONNECT:
            self._silent_polls = 0
            self._link.close()  # a gateway that restarted leaves a connection that looks alive
        return frames

    async def send(self, can_id: int, data: bytes) -> None:
        await self._connect()
        self._link.send(f"< send {can_id:03X} {len(data)} {data.hex(' ')} >".encode())

    def close(self) -> None:
        self._link.close()

    async def _connect(self) -> None:
        async with self._link.lock:
            if self._link.connected:
                return
            try:
                for command in (f"< open {self._channel} >", "< rawmode >"):
                    await self._link.exchange(command.encode(), lambda text: b"< ok >" in text or None)
            except BaseException:
                self._link.close()
                raise


class _PythonCanBus:
    """Any python-can interface. Many can be opened only once, so its listeners share it."""

    def __init__(self, settings: CanSettings) -> None:
        self._settings = settings
        self._bus: Any = None
        self._opening = asyncio.Lock()
        self.queues: list[deque[Frame]] = []

    async def use(self, sending: tuple[int, bytes] | None = None) -> None:
        import can  # slow to import, and not every cell needs it

        settings = self._settings
        try:
            async with self._opening:
                if self._bus is None:
                    self._bus = await asyncio.to_thread(
                        can.Bus, interface=settings.interface, channel=settings.channel, bitrate=settings.bitrate
                    )
            if sending:
                self._bus.send(can.Message(arbitration_id=sending[0], data=sending[1], is_extended_id=False))
            while message := self._bus.recv(0):
                if not (message.is_error_frame or message.is_extended_id):
                    for queue in self.queues:
                        queue.append(Frame(message.arbitration_id, message.timestamp, bytes(message.data)))
        except (can.CanError, OSError, ValueError, ImportError) as error:
            self.close()
            raise DeviceError(f"CAN {settings.interface} {settings.channel}: {error}") from None

    def close(self) -> None:
        bus, self._bus = self._bus, None
        if bus is not None:
            bus.shutdown()


class _Listener:
    def __init__(self, bus: _PythonCanBus) -> None:
        self._bus = bus
        self._queue: deque[Frame] = deque(maxlen=50_000)
        bus.queues.append(self._queue)

    async def receive(self) -> list[Frame]:
        await self._bus.use()
        frames = list(self._queue)
        self._queue.clear()
        return frames

    async def send(self, can_id: int, data: bytes) -> None:
        await self._bus.use((can_id, data))

    def close(self) -> None:
        self._bus.close()
