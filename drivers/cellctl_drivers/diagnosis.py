"""Why a Modbus device's reading may be wrong, found by reading alone."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import get_args

from cellctl.devices import DeviceError
from cellctl.devices.inspection import SETTINGS, Inspection, Ranges, Registers
from cellctl_drivers.addressing import LAST_ADDRESS, Table
from cellctl_drivers.link import NoAnswerError
from cellctl_drivers.modbus import ModbusLine, RefusedError
from cellctl_drivers.register_map import Block, Codec, Order, Value, blocks

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS = 1, 2
TINY = 1e-12  # a float32 with its words swapped is often this small, and no setting is
_TWIN: dict[Table, Table] = {"holding": "input", "input": "holding", "coil": "discrete", "discrete": "coil"}
_FIRST_NUMBER = {"coil": 1, "discrete": 10001, "input": 30001, "holding": 40001}


async def inspect(
    line: ModbusLine, unit: int, codecs: Mapping[str, Codec], ranges: Ranges, inspection: Inspection
) -> None:
    """Read every block of registers, and note what is refused, silent or implausible."""
    words: dict[str, Sequence[int]] = {}
    for block in blocks(codecs):
        number = block.unit or unit
        try:
            raw = await line.read(number, block.table, block.address, block.count)
        except RefusedError as error:
            if error.code in (ILLEGAL_FUNCTION, ILLEGAL_ADDRESS):
                inspection.problems.append(await _refusal_advice(line, number, block))
        except NoAnswerError:
            inspection.advice.append(_silence_advice(line, number))
            break
        except DeviceError:
            break  # the reading has failed in the same way, and says so
        else:
            inspection.registers.append(Registers(number, block.table, block.address, raw))
            words |= {name: raw[codec.address - block.address :][: codec.words] for name, codec in block.codecs.items()}
    inspection.problems += _implausible(codecs, words, ranges)


def _silence_advice(line: ModbusLine, unit: int) -> str:
    endpoint = line.link.endpoint
    if line.answering - {unit}:
        return f"unit {min(line.answering - {unit})} answers on this line, so check unit {unit}'s number and its power"
    if endpoint.serial_port:
        return (
            f"nothing answers on this line: wrong baud rate or parity likely (now {endpoint.line_settings}), "
            "or the unit number, or A and B swapped"
        )
    other = "tcp" if line.rtu else "rtu"
    return f'the port is open, so the network is sound. Check the unit number, or try framing = "{other}"'


async def _refusal_advice(line: ModbusLine, unit: int, block: Block) -> str:
    """Try the neighbouring addresses and the twin table, and advise on a block that was refused."""

    async def answers(table: Table, address: int, count: int = block.count) -> bool:
        try:
            return 0 <= address <= LAST_ADDRESS + 1 - count and bool(await line.read(unit, table, address, count))
        except DeviceError:
            return False

    first = f"{_FIRST_NUMBER[block.table]:05d}"
    place = f"{block.table} {block.address} to {block.address + block.count - 1}, as on the wire"
    text = f"unit {unit} does not have all of {place}. {first} or 0? The manual's {first} is 0 on the wire"
    if await answers(block.table, block.address - 1):
        return f'{text}. One address lower answers: if the manual counts from 1, give numbering = "from-1"'
    if await answers(block.table, block.address + 1):
        return f"{text}. One address higher answers: does the manual count from 0?"
    if await answers(_TWIN[block.table], block.address):
        return f'{text}. The same addresses answer with table = "{_TWIN[block.table]}"'
    refused = [
        name for name, codec in block.codecs.items() if not await answers(block.table, codec.address, codec.words)
    ]
    return f"{text}. Refused: {', '.join(refused)}" if 0 < len(refused) < len(block.codecs) else text


def _plausible(name: str, value: Value, ranges: Ranges) -> bool:
    if not isinstance(value, float | int):
        return False
    low, high = ranges[name]
    return low <= value <= high and not 0 < abs(value) < TINY


def _implausible(codecs: Mapping[str, Codec], words: Mapping[str, Sequence[int]], ranges: Ranges) -> Iterator[str]:
    values = {name: codecs[name].decode(raw) for name, raw in words.items()}
    judged = [name for name in values if name in ranges and codecs[name].signal.is_number]
    # A measured value may fade to almost nothing by itself, so that alone proves nothing.
    faded = [n for n in judged if isinstance(v := values[n], float) and abs(v) < TINY and n not in SETTINGS]
    wrong = [name for name in judged if values[name] is not None and not _plausible(name, values[name], ranges)]
    for name, value in values.items():
        if isinstance(value, str) and value.startswith("unknown ("):
            yield f"{name} is {value}, which is none of the map's states"
    if not (wrong := [name for name in wrong if name not in faded]):
        return
    yield "value implausible: " + ", ".join(f"{name} {values[name]:.5g}" for name in wrong) + ". Word order?"
    helped = False
    for word_order, byte_order in product(get_args(Order), repeat=2):
        orders = {"word_order": word_order, "byte_order": byte_order}
        other = {name: Codec(codecs[name].signal.model_copy(update=orders), word_order) for name in wrong}
        tried = {name: codec.decode(words[name]) for name, codec in other.items()}
        if all(_plausible(name, value, ranges) for name, value in tried.items()):
            shown, helped = ", ".join(f"{name} {value:.5g}" for name, value in tried.items()), True
            yield f'word_order = "{word_order}" with byte_order = "{byte_order}" would give {shown}'
    if not helped:
        yield "no other order gives plausible values: check the address, type, scale and source_unit"
