import asyncio
import re
from pathlib import Path

import can
import pytest

from cellctl.devices import DeviceError, Site
from cellctl_drivers.charge import ChargeIntegrator
from cellctl_drivers.ivt import IvtS, IvtSettings, decode_result

OPENING = [
    (b"< open can0 >", b"< ok >"),
    (b"< rawmode >", b"< ok >"),
    (b"< send 411 8 7b 00 00 00 00 00 00 00 >", b"< frame 511 11.000000 BB00003039000000 >"),
]


def configurations(forms):
    return [
        (b"< send 411 8 6%d 00 00 00 00 00 00 00 >" % index, b"< frame 511 11.0 A%d%02X003C00000000 >" % (index, form))
        for index, form in zip((0, 1, 6, 7), forms, strict=True)
    ]


@pytest.fixture
def opened(scripted):
    async def make(discharge="negative", steps=(), forms=(2, 2, 0, 0)):
        keys = {"interface": "socketcand", "channel": "can0", "discharge": discharge}
        sensor, script = await scripted(IvtS, [*OPENING, *configurations(forms), *steps], b"< hi >", **keys)
        assert (await sensor.open()).text == "IVT-S, serial number 12345"
        with pytest.raises(DeviceError, match="no good current frames"):
            await sensor.read()  # which asks for the configuration
        return sensor, script

    return make


@pytest.mark.parametrize(("discharge", "sign"), [("negative", 1), ("positive", -1)])
async def test_current_voltage_charge_and_energy(opened, discharge, sign):
    sensor, bus = await opened(discharge)
    await bus.push(b"< frame 522 12.000000 010000002ee0 >< frame 521 12.000000 000fffffd8f0 >< frame 521 12.02")
    assert (await sensor.read()).current_a == -10 * sign
    await bus.push(b"0000 0000ffffb1e0 >")
    r = await sensor.read()
    assert (r.current_a, r.voltage_v, r.lost_frames) == (-20 * sign, 12, 0)
    assert (r.charge_ah * 3600, r.energy_wh * 3600) == pytest.approx((-0.3 * sign, -3.6 * sign))
    with pytest.raises(DeviceError, match="no good current frames"):
        await sensor.read()


@pytest.mark.parametrize(
    ("frames", "lost"),
    [
        (b"< frame 521 12.060000 0003000004d2 >", 2),
        (b"< frame 521 12.340000 0001000004d2 >", 16),  # the counter has gone right round
        (b"< frame 521 12.020000 00217fffffff >< frame 521 12.040000 0002000004d2 >", 1),  # flagged as bad
        (b"< frame 521 12.000000 0000000004d2 >", 0),  # the same frame again
    ],
)
async def test_lost_frames(opened, frames, lost):
    sensor, bus = await opened()
    await bus.push(b"< frame 521 12.000000 0000000004d2 >" + frames)
    r = await sensor.read()
    assert (r.current_a, r.lost_frames, r.voltage_v, r.energy_wh) == (1.234, lost, None, None)


async def test_the_sensors_counter_bridges_a_gap(opened):
    sensor, bus = await opened()
    await bus.push(
        b"< frame 521 12.000000 000000000000 >< frame 527 12.000000 0600fffffc18 >"  # 0 A, -1000 As
        b"< frame 521 12.800000 000800000000 >< frame 527 12.800000 0608fffffbf4 >"  # 0 A, -1036 As
    )
    r = await sensor.read()
    assert (r.charge_ah, r.lost_frames, r.unbridged_s) == (pytest.approx(-0.01), 39, 0)


@pytest.mark.parametrize(("counter_as", "charge_as", "unbridged_s"), [(-1100, -100, 0), (-3, 0, 10)])
def test_a_long_gap_is_bridged_unless_the_counter_restarted(counter_as, charge_as, unbridged_s):
    totals = ChargeIntegrator()
    totals.add_current(0, 0, 0, 0)
    totals.add_counter(-1000, 0)
    totals.add_current(0, 10, 10, 4)
    totals.add_counter(counter_as, 10)
    assert (totals.charge_as, totals.unbridged_s) == (charge_as, unbridged_s)


async def test_configure(opened):
    steps = [
        (b"< send 411 8 34 00 01 00 00 00 00 00 >", b"< frame 511 11.1 B400010000000000 >"),
        (b"< send 411 8 20 02 00 14 00 00 00 00 >", b"< frame 511 11.2 A002001400000000 >"),
        (b"< send 411 8 21 02 00 14 00 00 00 00 >", b"< frame 511 11.3 A102001400000000 >"),
        (b"< send 411 8 26 02 00 64 00 00 00 00 >", b"< frame 511 11.4 A602006400000000 >"),
        (b"< send 411 8 27 02 00 64 00 00 00 00 >", b"< frame 511 11.45 A702006400000000 >"),
        (b"< send 411 8 34 01 01 00 00 00 00 00 >", b"< frame 511 11.5 B401010000000000 >"),
    ]
    sensor, _ = await opened(steps=steps)
    await sensor.configure()


async def test_a_stored_byte_order_and_sign_are_undone_and_kept(opened):
    """By the maker's DBC, bit 14 of a result's configuration is its byte order and bit 15 its sign."""
    commands = ["34 00 01 00", "20 c2 00 14", "21 42 00 14", "26 82 00 64", "27 02 00 64", "34 01 01 00"]
    steps = [
        (f"< send 411 8 {each} 00 00 00 00 >", f"< frame 511 11.1 {int(each.replace(' ', ''), 16) | 1 << 31:X} >")
        for each in commands
    ]
    sensor, bus = await opened(steps=[map(str.encode, step) for step in steps], forms=(0xC2, 0x42, 0x80, 0))
    await sensor.configure()
    await bus.push(b"< frame 522 12.0 0100e02e0000 >< frame 521 12.0 000010270000 >< frame 527 12.0 060000000e10 >")
    r = await sensor.read()
    assert (r.current_a, r.voltage_v, r.counter_ah) == (-10, 12, -1)


@pytest.mark.parametrize(("stamp_step_s", "unbridged_s"), [(0.02, 0), (0, 5)])
def test_time_stamps_that_stand_still_are_unbridged(stamp_step_s, unbridged_s):
    totals = ChargeIntegrator()
    for number in range(300):
        totals.add_current(-10, number * stamp_step_s, number / 50, number % 16)
        totals.check_stamps(number / 50)
    assert totals.unbridged_s == unbridged_s


async def test_two_sensors_share_one_python_can_bus():
    def message(can_id, data):
        return can.Message(arbitration_id=can_id, data=bytes.fromhex(data), is_extended_id=False)

    site, keys = Site(Path()), {"interface": "virtual", "channel": "test-ivt"}
    first = IvtS(IvtSettings(discharge="negative", **keys), site)
    second = IvtS(IvtSettings(discharge="positive", result_id=0x621, command_id=0x412, reply_id=0x512, **keys), site)
    with can.Bus(**keys) as bus:
        try:
            opening = asyncio.gather(first.open(), second.open())
            asked = [await asyncio.to_thread(bus.recv, 2) for _ in range(2)]
            bus.send(message(0x511, "bb00000001000000"))
            bus.send(message(0x512, "bb00000002000000"))
            assert [identity.text[-8:] for identity in await opening] == ["number 1", "number 2"]
            assert {m.arbitration_id: m.data.hex() for m in asked} == dict.fromkeys((0x411, 0x412), "7b" + "00" * 7)
            assert len(bus.channel) == 2  # the test's end, and one for both sensors
            await asyncio.gather(first.read(), second.read(), return_exceptions=True)  # neither tells its configuration
            bus.send(message(0x521, "0000000004d2"))
            bus.send(message(0x621, "000000002710"))
            assert ((await first.read()).current_a, (await second.read()).current_a) == (1.234, -10)
        finally:
            await first.close()
            await second.close()


@pytest.mark.parametrize(("name", "index", "unit"), [("I", 0, "mA"), ("U1", 1, "mV"), ("As", 6, "As")])
def test_layout_is_the_makers(shared, name, index, unit):
    dbc = (shared / "outside/can/IVT-S_12082020.dbc").read_text("latin-1")
    can_id, length = map(int, re.search(rf"BO_ (\d+) IVT_Msg_Result_{name}: (\d)", dbc).groups())
    assert can_id == IvtSettings.model_fields["result_id"].default + index
    assert re.search(rf'SG_ IVT_Result_{name} : \S+@0- \(1,0\) \S+ "{unit}"', dbc)

    def frame(**flags):
        values = {f"ID_Result_{name}": index, f"MsgCount_Result_{name}": 11, f"Result_{name}": -123456}
        whole = 0
        for signal, value in (values | {f"Result_{name}_{flag}": on for flag, on in flags.items()}).items():
            start, bits = map(int, re.search(rf"SG_ IVT_{signal} : (\d+)\|(\d+)@0", dbc).groups())
            top = 8 * (length - 1 - start // 8) + start % 8  # big-endian signals start at their highest bit
            whole |= value % 2**bits << top - bits + 1
        return whole.to_bytes(length, "big")

    assert decode_result(frame(), index) == decode_result(frame(OCS=1, Measurement_Error=1), index) == (11, -123456)
    assert decode_result(frame(Channel_Error=1), index) is None
    assert decode_result(frame(System_Error=1), index) is None


def test_the_energy_counter_knows_the_voltage_in_a_long_gap():
    """100 s at -100 A. The voltage was 360 V before the gap and after it, but sagged to 324 V within."""
    totals = ChargeIntegrator()
    totals.voltage_v = 360
    for count, (time_s, charge_as, energy_wh) in enumerate([(0, -50_000, -5000), (100, -60_000, -5900)]):
        totals.add_current(-100, time_s, time_s, count)
        totals.add_counter(charge_as, time_s)
        totals.add_energy_counter(energy_wh, time_s)
    assert totals.energy_ws / 3600 == pytest.approx(-900)
