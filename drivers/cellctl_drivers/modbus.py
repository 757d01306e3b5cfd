"""Modbus requests on a link. pymodbus builds and parses the frames; timeouts and late answers are handled here."""

import asyncio
import logging
from collections.abc import Callable
from typing import Literal

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu import bit_message as bits
from pymodbus.pdu import register_message as registers
from pymodbus.pdu.mei_message import ReadDeviceInformationRequest, ReadDeviceInformationResponse

from cellctl.devices import DeviceError
from cellctl_drivers.addressing import Table
from cellctl_drivers.link import Endpoint, Link, NoAnswerError

# What pymodbus would print reaches the user as a DeviceError instead.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_READS: dict[Table, Callable[..., ModbusPDU]] = {
    "holding": registers.ReadHoldingRegistersRequest,
    "input": registers.ReadInputRegistersRequest,
    "coil": bits.ReadCoilsRequest,
    "discrete": bits.ReadDiscreteInputsRequest,
}
_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal address",
    3: "illegal value",
    4: "device failure",
    6: "busy",
    10: "the gateway has no line for this unit",
    11: "the gateway got no answer from this unit",
}
_UNSUPPORTED = (1, 2, 3)
QUIET_S = 0.1


class RefusedError(DeviceError):
    """The device answered with a Modbus exception."""

    def __init__(self, text: str, code: int) -> None:
        super().__init__(text)
        self.code = code


def wiring(endpoint: Endpoint, framing: str) -> tuple[object, ...]:
    """Return what all units on one line must agree on."""
    return (framing,) if endpoint.address else (framing, endpoint.baud, endpoint.parity, endpoint.stop_bits)


class ModbusLine:
    """One TCP connection or RS-485 line, which several units may share."""

    def __init__(self, endpoint: Endpoint, framing: Literal["tcp", "rtu"]) -> None:
        self.link = Link(endpoint)
        self.rtu = framing == "rtu"
        self._framer = (FramerRTU if self.rtu else FramerSocket)(DecodePDU(is_server=False))
        self._transaction = 0
        self.answering: set[int] = set()  # the units that have been heard
        self.wiring = wiring(endpoint, framing)
        # RTU frames are parted by 3.5 characters of silence, and at least 1.75 ms. A gateway keeps that itself.
        self._frame_gap_s = max(3.5 * 11 / endpoint.baud, 0.00175) if self.rtu and endpoint.serial_port else 0

    async def read(self, unit: int, table: Table, address: int, count: int) -> list[int]:
        answer = await self._execute(_READS[table](dev_id=unit, address=address, count=count), repeatable=True)
        is_bits = table in ("coil", "discrete")
        values = [int(bit) for bit in answer.bits[:count]] if is_bits else list(answer.registers)
        if len(values) != count:
            self.link.unsettled = True
            raise DeviceError(f"unit {unit} sent {len(values)} values where {count} were asked for")
        return values

    async def write(self, unit: int, table: Table, address: int, values: list[int]) -> None:
        request: ModbusPDU
        if table == "coil":
            request = bits.WriteMultipleCoilsRequest(dev_id=unit, address=address, bits=[bool(v) for v in values])
        elif len(values) == 1:
            request = registers.WriteSingleRegisterRequest(dev_id=unit, address=address, registers=values)
        else:
            request = registers.WriteMultipleRegistersRequest(dev_id=unit, address=address, registers=values)
        answer = await self._execute(request, repeatable=False)
        if answer.address != address:
            self.link.unsettled = True
            raise DeviceError(f"unit {unit} confirmed address {answer.address} for a write to {address}")
        single = isinstance(request, registers.WriteSingleRegisterRequest)
        echoed, sent = (answer.registers[0], values[0]) if single else (answer.count, len(values))
        if echoed != sent:
            self.link.unsettled = True
            raise DeviceError(f"unit {unit} confirmed {'value' if single else 'count'} {echoed} for a write of {sent}")

    async def identity(self, unit: int) -> str | None:
        """Ask a unit what it is, by function 43.

        The text is empty where it refuses that, and None where it is silent, busy, garbles or hangs up.
        """
        async with self.link.lock:
            await self.link.connect()
        try:
            answer = await self._execute(ReadDeviceInformationRequest(read_code=1, dev_id=unit), repeatable=True)
        except DeviceError as error:
            return "" if isinstance(error, RefusedError) and error.code in _UNSUPPORTED else None
        parts = answer.information.values() if isinstance(answer, ReadDeviceInformationResponse) else ()
        return " ".join(part.decode("ascii", "replace") for part in parts if isinstance(part, bytes))

    async def _execute(self, request: ModbusPDU, repeatable: bool) -> ModbusPDU:
        async with self.link.lock:
            # RTU has no transaction number, so a late answer would pass for the next one. Let it arrive and drop
            # it; and in case it comes later still, ask twice and believe only the second answer.
            doubtful = self.rtu and self.link.unsettled
            if doubtful:
                await asyncio.sleep(QUIET_S)
                if repeatable:
                    await self._ask(request)
                    await asyncio.sleep(QUIET_S)
            answer = await self._ask(request)
            self.link.unsettled = doubtful and not repeatable
        self.answering.add(request.dev_id)
        if answer.isError():
            meaning = _EXCEPTIONS.get(answer.exception_code, "see its manual")
            text = f"unit {request.dev_id} refused address {request.address}: exception {answer.exception_code}"
            raise RefusedError(f"{text}, {meaning}", answer.exception_code)
        return answer

    async def _ask(self, request: ModbusPDU) -> ModbusPDU:
        if self._frame_gap_s:
            await asyncio.sleep(self._frame_gap_s)
        self._transaction = request.transaction_id = self._framer.next_transaction_id(self._transaction)
        try:
            return await self.link.exchange(self._framer.buildFrame(request), lambda data: self._parse(data, request))
        except NoAnswerError:
            endpoint = self.link.endpoint
            raise NoAnswerError(
                f"no answer from unit {request.dev_id} at {endpoint.place} within {endpoint.timeout_s:g} s"
            ) from None

    def _parse(self, data: bytes, request: ModbusPDU) -> ModbusPDU | None:
        """Find the answer to this request, passing over answers to others."""
        while data:
            try:
                used, answer = self._framer.handleFrame(data, request.dev_id, request.transaction_id)
            except ModbusException:
                return None
            if answer is None:
                return None
            if (answer.function_code & 0x7F, answer.transaction_id) == (request.function_code, request.transaction_id):
                return answer
            data = data[used:]
        return None
