"""A byte stream to a device, over TCP or a serial port."""

import asyncio
import errno
import os
import socket
from collections.abc import Callable
from typing import Literal, Self, TypeVar

import serial_asyncio_fast
from pydantic import Field, model_validator

from cellctl.devices import DeviceError
from cellctl.devices.base import traffic_log
from cellctl.devices.inspection import round_trips_s
from cellctl.devices.traffic import TrafficLog
from cellctl.model.base import Address, Model, Number, split_address

T = TypeVar("T")
CONNECT_TIMEOUT_S = 1.0
TIMEOUTS_BEFORE_RECONNECT = 5
BUFFER_LIMIT_BYTES = 1_000_000


class Endpoint(Model):
    address: Address | None = None
    serial_port: str | None = None
    baud: int = Field(default=19200, gt=0)
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    timeout_s: Number = Field(default=0.2, gt=0, le=5)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.address is None) == (self.serial_port is None):
            raise ValueError('give either address = "host:port" or serial_port = "COM3"')
        return self

    @property
    def place(self) -> str:
        return self.address or str(self.serial_port)

    @property
    def line_settings(self) -> str:
        return f"{self.baud} baud 8{self.parity[0].upper()}{self.stop_bits}"


class NoAnswerError(DeviceError):
    """Silence, as opposed to a refusal or a garbled answer."""


class UnreadableError(DeviceError):
    """Bytes came, but no answer was among them."""


class _Connection(asyncio.Protocol):
    def __init__(self, log: TrafficLog) -> None:
        self._log = log
        self.buffer = bytearray()
        self.lost = False
        self.waiter: asyncio.Future[None] | None = None

    def data_received(self, data: bytes) -> None:
        self._log.received(data)
        self.buffer += data
        del self.buffer[:-BUFFER_LIMIT_BYTES]
        self.wake()

    def connection_lost(self, exc: Exception | None) -> None:
        self._log.note("closed")
        self.lost = True
        self.wake()

    def wake(self) -> None:
        if self.waiter and not self.waiter.done():
            self.waiter.set_result(None)


class Link:
    """One TCP connection or serial port.

    Connects on demand. It never sends anything again by itself, so a reconnect replays no command.
    """

    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self.lock = asyncio.Lock()
        self.unsettled = False  # an answer to an earlier request may still be on its way
        self._transport: asyncio.Transport | None = None
        self._log = traffic_log(endpoint.place)
        self._connection = _Connection(self._log)
        self._timeouts = 0

    @property
    def connected(self) -> bool:
        return self._transport is not None and not self._connection.lost

    async def connect(self) -> None:
        if self.connected:
            return
        self.close()
        endpoint, loop = self.endpoint, asyncio.get_running_loop()
        connection = self._connection = _Connection(self._log)
        transport: asyncio.Transport
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                if endpoint.address:
                    transport, _ = await loop.create_connection(lambda: connection, *split_address(endpoint.address))
                else:
                    transport, _ = await serial_asyncio_fast.create_serial_connection(
                        loop,
                        lambda: connection,
                        endpoint.place,
                        baudrate=endpoint.baud,
                        parity=endpoint.parity[0].upper(),
                        stopbits=endpoint.stop_bits,
                        exclusive=True,  # two masters on one line would take each other's answers
                    )
        except (OSError, ValueError) as error:
            cause = _cause(error) if endpoint.address or "://" in endpoint.place else _serial_cause(error)
            self._log.note(cause)
            raise DeviceError(f"cannot reach {endpoint.place}: {cause}") from None
        self._log.note("opened" if endpoint.address else f"opened at {endpoint.line_settings}")
        self._transport = transport

    def close(self) -> None:
        if self._transport:
            self._transport.close()
        self._transport, self._timeouts = None, 0

    def send(self, data: bytes) -> None:
        if self._transport is None or self._connection.lost:
            raise DeviceError(f"{self.endpoint.place} closed the connection")
        self._log.sent(data)
        self._transport.write(data)

    def take(self) -> bytes:
        """Return everything that has arrived and was not taken yet."""
        data = bytes(self._connection.buffer)
        self._connection.buffer.clear()
        return data

    async def exchange(self, request: bytes, parse: Callable[[bytes], T | None]) -> T:
        """Send, and wait until `parse` finds the answer in what has arrived since. The caller holds the lock."""
        await self.connect()
        self.take()
        self.send(request)
        self.unsettled = True
        connection, loop = self._connection, asyncio.get_running_loop()
        sent_s = loop.time()
        deadline = sent_s + self.endpoint.timeout_s
        while True:
            if connection.buffer and (answer := parse(bytes(connection.buffer))) is not None:
                self.unsettled, self._timeouts = False, 0
                if (times_s := round_trips_s.get(None)) is not None:
                    times_s.append(loop.time() - sent_s)
                return answer
            if connection.lost or deadline - loop.time() <= 1e-6:
                break
            connection.waiter = loop.create_future()
            timer = loop.call_at(deadline, connection.wake)
            try:
                await connection.waiter
            finally:
                timer.cancel()
        if connection.lost:
            raise DeviceError(f"{self.endpoint.place} closed the connection")
        self._timeouts += 1
        if self._timeouts >= TIMEOUTS_BEFORE_RECONNECT and self.endpoint.address:
            self.close()  # a device that restarted leaves a connection that looks alive
        self._log.note(f"no answer within {self.endpoint.timeout_s:g} s")
        if connection.buffer:
            text = f"unreadable answer from {self.endpoint.place}: {connection.buffer[:16].hex(' ')}"
            advice = f"; wrong baud rate or parity likely (now {self.endpoint.line_settings}), or A and B swapped"
            raise UnreadableError(text + advice if self.endpoint.serial_port else text)
        raise NoAnswerError(f"no answer from {self.endpoint.place} within {self.endpoint.timeout_s:g} s")


def _cause(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "no answer; check the address, the cable and the power"
    if isinstance(error, ConnectionRefusedError):
        return "connection refused; nothing listens on that port"
    if isinstance(error, socket.gaierror):
        return "unknown host name"
    if isinstance(error, OSError) and error.errno in (errno.ENETUNREACH, errno.EHOSTUNREACH):
        return "no route; check the cable, the device's power, and that this PC has an address in the same subnet"
    return os.strerror(error.errno) if isinstance(error, OSError) and error.errno else str(error)


def _serial_cause(error: Exception) -> str:
    """Say why a serial port does not open. On Windows, pyserial names the cause only in its text."""
    number = getattr(error, "errno", None)
    if number == errno.ENOENT or "FileNotFoundError" in str(error):
        return "no such serial port; is the adapter plugged in? `python -m serial.tools.list_ports` lists the ports"
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return "the serial port is busy; close the other program that has it open"
    if number == errno.EACCES:
        return "this user may not open the serial port; add the user to its group, often dialout"
    return _cause(error)
