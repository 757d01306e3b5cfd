"""The simulators' Modbus server, as pymodbus's own client sees it."""

import asyncio
import random
from types import SimpleNamespace

import pytest
from pymodbus import FramerType
from pymodbus.client import AsyncModbusTcpClient

from cellctl_drivers.register_map import RegisterMap
from cellctl_simulators.servers.modbus import ModbusRtu, ModbusTcp, Unit
from cellctl_simulators.servers.wire import Wire

MAP = {
    "read": {
        "humidity": {"address": 0, "type": "float32", "word_order": "low-first"},
        "running": {"table": "input", "address": 3, "bit": 2},
        "remote": {"table": "input", "address": 3, "bit": 9},
        "closed": {"table": "discrete", "address": 0},
        "lamp": {"table": "coil", "address": 0},
    },
    "write": {
        "speed": {"address": 10, "type": "int16", "scale": 0.005},
        "load": {"address": 11, "type": "float32"},
        "lamp": {"table": "coil", "address": 0},
    },
}


@pytest.fixture(params=[(ModbusTcp, FramerType.SOCKET), (ModbusRtu, FramerType.RTU)], ids=["tcp", "rtu"])
async def served(request):
    protocol, framer = request.param
    state = {"humidity": 30.56, "running": True, "remote": True, "closed": True}
    plc = SimpleNamespace(identity="A simulator", signals=lambda: state, command=state.__setitem__)
    units = {1: Unit(plc, RegisterMap.model_validate(MAP), Wire(random.Random(0)), 1, 1)}
    async with await asyncio.get_running_loop().create_server(lambda: protocol(units), "127.0.0.1", 0) as server:
        port = server.sockets[0].getsockname()[1]
        async with AsyncModbusTcpClient("127.0.0.1", port=port, framer=framer, retries=0) as client:
            yield client, state
        await asyncio.sleep(0.01)  # for the server's end to see the close


async def test_reads(served):
    client, _ = served
    assert (await client.read_holding_registers(0, count=2)).registers == [0x7AE1, 0x41F4]
    assert (await client.read_input_registers(3)).registers == [0x0204]
    assert (await client.read_discrete_inputs(0)).bits[0] is True
    assert (await client.read_device_information()).information == {0: b"A simulator"}


async def test_writes(served):
    client, state = served
    await client.write_register(10, 0x2710)
    assert state["speed"] == 50
    await client.write_registers(10, [0xEC78, 0x44BB, 0x8000])
    assert (state["speed"], state["load"]) == (-25, 1500)
    await client.write_coil(0, True)
    assert (await client.read_coils(0)).bits[0] is True
    await client.write_coils(0, [False])
    assert state["lamp"] is False


async def test_exceptions(served):
    client, _ = served
    assert (await client.read_holding_registers(1, count=2)).exception_code == 2
    assert (await client.write_register(11, 1)).exception_code == 2  # half of a float
    assert (await client.diag_read_bus_message_count()).exception_code == 1
