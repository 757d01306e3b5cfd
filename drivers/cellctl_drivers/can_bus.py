"""CAN frames without a thread: each poll drains what the interface has buffered."""

import asyncio
import difflib
import re
from binascii import unhexlify
from collections import deque
from contextlib import suppress
from functools import lru_cache
from typing import Annotated, Any, NamedTuple, Protocol, Self

from pydantic import Field, model_validator

from cellctl.devices import DeviceError, Site
from cellctl.model.base import Address, Model
from cellctl_drivers.link import Endpoint, Link

EXTENDED = 0x8000_0000  # set in the id of a frame with 29 bits, as in a DBC file
# Plain signals cannot say who sends them, so a simulated bus sends each client this frame first.
SIMULATOR_FRAME = (EXTENDED | 0x1FFF_FFFF, b"SIMULATE")
_FRAME = re.compile(rb"< frame ([0-9A-Fa-f]{3}|[0-9A-Fa-f]{8}) (\d{1,12}\.\d{1,9}) ((?:[0-9A-Fa-f]{2}){0,64}) >")
_LONGEST_MESSAGE_BYTES = 200
_SILENCE_BEFORE_RECONNECT_S = 5.0


class Frame(NamedTuple):
    id: int
    time_s: float
    data: bytes


class NotSentError(DeviceError):
    """The interface is there, but nothing on the bus takes its frames."""


class CanSettings(Model):
    interface: str
    channel: Annotated[str, Field(pattern=r"^[ -;=?-~]+$")] | Annotated[int, Field(ge=0, strict=True)]
    address: Address | None = None
    bitrate: int = Field(default=500_000, gt=0)
    options: dict[str, Any] = Field(default_factory=dict)  # further keywords for python-can

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        if (self.interface == "socketcand") != (self.address is not None):
            raise ValueError('address = "host:port" goes with interface = "socketcand", and only with that')
        if self.address and self.options:
            raise ValueError("options are for python-can's interfaces; set a socketcand gateway up at the gateway")
        if twice := sorted({"interface", "channel", "bitrate"} & set(self.options)):
            raise ValueError(f"give {twice[0]} as a key of the section, not under options")
        return self

    @property
    def bus(self) -> tuple[str, str | None, str]:
        return self.interface, self.address, str(self.channel)


class CanPort(Protocol):
    simulated: bool

    async def receive(self) -> list[Frame]: ...

    async def send(self, can_id: int, data: bytes, fd: bool = False) -> None: ...

    def drop_unsent(self) -> None:
        """Drop the frames that are not sent yet, so that a command does not arrive when the link comes back."""

    def close(self) -> None: ...


def can_port(settings: CanSettings, site: Site) -> CanPort:
    if settings.address:
        return Socketcand(settings)
    bus = site.shared(settings.bus, lambda: _PythonCanBus(settings, site))
    if (bus.settings.bitrate, bus.settings.options) != (settings.bitrate, settings.options):
        raise ValueError(f"shares {bus.place}, so bitrate and options must be the same on it")
    return _Listener(bus)


@lru_cache(maxsize=4096)
def id_text(can_id: int) -> str:
    """Write an id in hex. The number of digits tells the two kinds of id apart."""
    return f"{can_id ^ EXTENDED:08X}" if can_id & EXTENDED else f"{can_id:03X}"


@lru_cache(maxsize=4096)
def id_of(text: str | bytes) -> int:
    return int(text, 16) | (EXTENDED if len(text) == 8 else 0)


def split_frames(text: bytes) -> tuple[list[Frame], bytes]:
    """Return the whole frames in a socketcand stream, and the start of the next message."""
    end = text.rfind(b">") + 1
    frames = [
        Frame(id_of(can_id), float(stamp), unhexlify(data)) for can_id, stamp, data in _FRAME.findall(text, 0, end)
    ]
    return frames, text[end:][-_LONGEST_MESSAGE_BYTES:]


class Socketcand:
    """A socketcand client on the event loop, because python-can's blocks for up to 10 s while it connects."""

    def __init__(self, settings: CanSettings) -> None:
        self.simulated = False
        self._link = Link(Endpoint(address=settings.address, timeout_s=1.0))
        self._channel = settings.channel
        self._partial = b""
        self._heard_s = 0.0

    async def receive(self) -> list[Frame]:
        await self._connect()
        frames, self._partial = split_frames(self._partial + self._link.take())
        now_s = asyncio.get_running_loop().time()
        if frames:
            self._heard_s = now_s
            self.simulated |= (frames[0].id, frames[0].data) == SIMULATOR_FRAME
        elif now_s - self._heard_s > _SILENCE_BEFORE_RECONNECT_S:
            self._link.close()  # a gateway that restarted leaves a connection that looks alive
        return frames

    async def send(self, can_id: int, data: bytes, fd: bool = False) -> None:
        if fd:
            raise DeviceError("CAN FD frames cannot be sent through socketcand")
        await self._connect()
        self._link.send(f"< send {id_text(can_id)} {len(data)} {data.hex(' ')} >".encode())

    def drop_unsent(self) -> None:
        """Do nothing: what TCP has taken is out of reach."""

    def close(self) -> None:
        self._link.close()

    async def _connect(self) -> None:
        async with self._link.lock:
            if self._link.connected:
                return
            try:
                for command in (f"< open {self._channel} >", "< rawmode >"):
                    await self._link.exchange(command.encode(), self._accepted)
            except BaseException:
                self._link.close()
                raise
            self._partial, self._heard_s = b"", asyncio.get_running_loop().time()

    def _accepted(self, text: bytes) -> bool | None:
        if b"< error" in text:
            raise DeviceError(f"the gateway at {self._link.endpoint.place} cannot open channel {self._channel}")
        return b"< ok >" in text or None


class _PythonCanBus:
    """Any python-can interface. Many can be opened only once, so its listeners share it."""

    def __init__(self, settings: CanSettings, site: Site) -> None:
        from can.interfaces import VALID_INTERFACES  # slow to import, and not every cell needs it

        if settings.interface not in VALID_INTERFACES:
            nearest = difflib.get_close_matches(settings.interface.lower(), VALID_INTERFACES, n=1)
            advice = f"Did you mean {nearest[0]}?" if nearest else f"Known: {', '.join(sorted(VALID_INTERFACES))}"
            raise ValueError(f"python-can has no interface {settings.interface!r}. {advice}")
        self.settings, self.place = settings, f"CAN {settings.interface} {settings.channel}"
        self._log = site.traffic(self.place)
        self._bus: Any = None
        self._opening = asyncio.Lock()
        self.queues: list[deque[Frame]] = []

    async def drain(self) -> None:
        import can

        keys = self.settings.model_dump(include={"interface", "channel", "bitrate"}) | self.settings.options
        try:
            async with self._opening:
                if self._bus is None:
                    self._bus = await asyncio.to_thread(can.Bus, **keys)
                    self._log.note(f"opened at {self.settings.bitrate} bit/s")
            while (message := self._bus.recv(0)) is not None:
                if message.is_error_frame:
                    self._log.note("error frame")
                elif not message.is_remote_frame:
                    can_id = message.arbitration_id | (EXTENDED if message.is_extended_id else 0)
                    frame = Frame(can_id, message.timestamp, bytes(message.data))
                    self._log.received(frame.data, f"{id_text(can_id)} at {frame.time_s:.6f}")
                    for queue in self.queues:
                        queue.append(frame)
        except Exception as error:  # without its maker's library, an interface may raise anything
            self._log.note(str(error))
            self.close()
            raise DeviceError(f"{self.place}: {error}") from None

    async def send(self, can_id: int, data: bytes, fd: bool) -> None:
        import can

        await self.drain()
        self._log.sent(data, id_text(can_id))
        number, extended = can_id & ~EXTENDED, bool(can_id & EXTENDED)
        try:
            self._bus.send(can.Message(arbitration_id=number, data=data, is_extended_id=extended, is_fd=fd), timeout=0)
        except (can.CanError, OSError) as error:
            self._log.note(f"not sent: {error}")
            raise NotSentError(f"{self.place} cannot send; check the bit rate and the termination ({error})") from None

    def drop_unsent(self) -> None:
        import can

        # python-can flushes a Vector interface by sending a frame with id 0, which must not reach a dyno's bus.
        if self._bus is not None and self.settings.interface != "vector":
            with suppress(NotImplementedError, can.CanError, OSError):
                self._bus.flush_tx_buffer()

    def close(self) -> None:
        bus, self._bus = self._bus, None
        if bus is not None:
            bus.shutdown()


class _Listener:
    simulated = False

    def __init__(self, bus: _PythonCanBus) -> None:
        self._bus = bus
        self._queue: deque[Frame] = deque(maxlen=50_000)
        bus.queues.append(self._queue)

    async def receive(self) -> list[Frame]:
        await self._bus.drain()
        frames = list(self._queue)
        self._queue.clear()
        return frames

    async def send(self, can_id: int, data: bytes, fd: bool = False) -> None:
        await self._bus.send(can_id, data, fd)

    def drop_unsent(self) -> None:
        self._bus.drop_unsent()

    def close(self) -> None:
        self._bus.close()
