"""A Modbus server for any map. It frames by hand, so that it cannot share a mistake with the driver's library."""

import struct
from collections import defaultdict
from collections.abc import Mapping
from functools import reduce
from operator import or_

from pymodbus.framer import FramerRTU

from cellctl.devices import DeviceError
from cellctl_drivers.register_map import Codec, RegisterMap
from cellctl_simulators.models.plc import Plc, RefusalError
from cellctl_simulators.servers.wire import Served, Wire

READ_TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, DEVICE_FAILURE, BUSY = 1, 2, 3, 4, 6
LATE_S = 0.35  # past the driver's timeout and its quiet time: on RTU, it lands on the next request


class ModbusError(Exception):
    pass


class _Image:
    """One device's registers in one table. Only the signals that have changed are encoded again."""

    def __init__(self, device: Plc, codecs: Mapping[str, Codec]) -> None:
        self._device, self._codecs = device, codecs
        self._values: dict[str, object] = dict.fromkeys(codecs)
        self._parts: dict[int, dict[str, int]] = defaultdict(dict)  # flags share a register
        self._words: dict[int, int] = {}

    def words(self) -> dict[int, int]:
        signals = self._device.signals()
        for name, known in self._values.items():
            if (value := signals.get(name, 0)) != known:
                codec = self._codecs[name]
                for place, word in enumerate(_registers(codec, value), codec.address):
                    parts = self._parts[place]
                    parts[name] = word
                    self._words[place] = word if len(parts) == 1 else reduce(or_, parts.values())
                self._values[name] = value
        return self._words


class Unit:
    """The registers at one unit number. Devices that are wired to one PLC share it."""

    def __init__(self, device: Plc, registers: RegisterMap, wire: Wire, number: int, default_number: int) -> None:
        self.device, self.wire, self._number = device, wire, number
        self._readable: dict[str, list[_Image]] = {table: [] for table in READ_TABLES.values()}
        self._writable: dict[tuple[str, int], tuple[Plc, str, Codec]] = {}
        self.add(device, registers, default_number)

    def add(self, device: Plc, registers: RegisterMap, default_number: int) -> None:
        def here(codecs: Mapping[str, Codec]) -> dict[str, Codec]:
            return {
                name: codec for name, codec in codecs.items() if (codec.signal.unit or default_number) == self._number
            }

        readable = here(registers.codecs(registers.read | registers.read_once))
        for table, images in self._readable.items():
            if codecs := {name: codec for name, codec in readable.items() if codec.signal.table == table}:
                images.append(_Image(device, codecs))
        for name, codec in here(registers.codecs(registers.write)).items():
            self._writable[codec.signal.table, codec.address] = device, name, codec

    def answer(self, request: bytes) -> bytes:
        self.wire.writes += request[0] not in (*READ_TABLES, 43)
        try:
            if self.wire.fault == "exception":
                raise ModbusError(BUSY)
            return request[:1] + self._execute(request[0], request[1:])
        except ModbusError as error:
            return bytes([request[0] | 0x80, error.args[0]])
        except (RefusalError, struct.error):
            return bytes([request[0] | 0x80, ILLEGAL_VALUE])

    def _execute(self, function: int, data: bytes) -> bytes:
        if function == 43:
            text = self.device.identity.encode()
            return bytes([0x0E, 1, 1, 0, 0, 1, 0, len(text)]) + text
        if function not in (*READ_TABLES, 5, 6, 15, 16):
            raise ModbusError(ILLEGAL_FUNCTION)
        address, number = struct.unpack_from(">HH", data)
        if function in READ_TABLES:
            if not 1 <= number <= 125:
                raise ModbusError(ILLEGAL_VALUE)
            words = self._read(READ_TABLES[function], address, number)
            if function <= 2:
                payload = sum(bit << place for place, bit in enumerate(words)).to_bytes((number + 7) // 8, "little")
            else:
                payload = struct.pack(f">{number}H", *words)
            return bytes([len(payload)]) + payload
        if function in (5, 6):
            words = [int(number != 0) if function == 5 else number]
        elif function == 15:
            words = [int.from_bytes(data[5:], "little") >> place & 1 for place in range(number)]
        else:
            words = list(struct.unpack_from(f">{number}H", data, 5))
        self._write("coil" if function in (5, 15) else "holding", address, words)
        return data[:4]

    def _read(self, table: str, address: int, count: int) -> list[int]:
        image: dict[int, int] = {}
        for device_image in self._readable[table]:
            words = device_image.words()
            image = image | {place: image.get(place, 0) | word for place, word in words.items()} if image else words
        try:
            return [image[place] for place in range(address, address + count)]
        except KeyError:
            raise ModbusError(ILLEGAL_ADDRESS) from None

    def _write(self, table: str, address: int, words: list[int]) -> None:
        while words:
            device, name, codec = self._writable.get((table, address), (self.device, "", None))
            if codec is None or len(words) < codec.words:
                raise ModbusError(ILLEGAL_ADDRESS)
            device.command(name, codec.decode(words[: codec.words]))
            address, words = address + codec.words, words[codec.words :]


def _registers(codec: Codec, value: float | str) -> list[int]:
    try:
        return codec.encode(value)
    except DeviceError:  # the map has no room for the value
        raise ModbusError(DEVICE_FAILURE) from None


class ModbusTcp(Served):
    def __init__(self, units: Mapping[int, Unit]) -> None:
        super().__init__()
        self._units = units

    def serve_one(self) -> bool:
        end = 6 + int.from_bytes(self.buffer[4:6], "big")
        if len(self.buffer) < max(end, 8):
            return False
        frame, self.buffer = self.buffer[:end], self.buffer[end:]
        if end >= 8 and (unit := self._units.get(frame[6])) and unit.wire.fault != "silent":
            answer = unit.answer(frame[7:])
            reply = frame[:4] + struct.pack(">HB", len(answer) + 1, frame[6]) + answer
            unit.wire.deliver(reply, self.send, LATE_S, unchecked=slice(9, None))
        return True


class ModbusRtu(Served):
    def __init__(self, units: Mapping[int, Unit]) -> None:
        super().__init__()
        self._units = units

    def serve_one(self) -> bool:
        if len(self.buffer) < 7:
            return False
        function = self.buffer[1]
        end = 9 + self.buffer[6] if function in (15, 16) else 7 if function == 43 else 8
        if len(self.buffer) < end:
            return False
        frame = self.buffer[:end]
        if _with_crc(frame[:-2]) != frame:
            self.buffer = self.buffer[1:]
            return True
        self.buffer = self.buffer[end:]
        if (unit := self._units.get(frame[0])) and unit.wire.fault != "silent":
            unit.wire.deliver(_with_crc(frame[:1] + unit.answer(frame[1:-2])), self.send, LATE_S, unchecked=None)
        return True


def _with_crc(frame: bytes) -> bytes:
    return frame + FramerRTU.compute_CRC(frame).to_bytes(2, "big")
